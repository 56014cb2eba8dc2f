"""The `stockbench` command, which is also `python -m stockbench`."""

import gc

from stockbench.cli import app


def main() -> None:
    gc.set_threshold(50_000)  # As in the workers.
    try:
        app(prog_name="stockbench")
    finally:
        gc.freeze()  # Or leaving spends a second on collecting what the system frees anyway.


if __name__ == "__main__":
    main()
