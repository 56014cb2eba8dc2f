from stockbench.reports import progress


def test_plain_progress_is_a_line_now_and_then_with_the_time_left():
    lines, clock = [], iter(range(0, 1000, 2))
    update = progress.plain_lines(lines.append, lambda: next(clock))
    for done in range(1, 13):
        update(f"fit {done}", done, 12)
    assert lines == [
        "1 of 12 done: fit 1",
        "6 of 12 done, about 0:00:12 left: fit 6",
        "11 of 12 done, about 0:00:02 left: fit 11",
        "12 of 12 done: fit 12",
    ]
