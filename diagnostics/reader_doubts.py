"""How often the reader doubts a real survey, and how often it takes something else for one.

Each real stock with several surveys is made a wide table, under its surveys' own names and under
random ones. It is read as it is, and then with a column of each other kind under a random name.
"""

import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from common import catalog, real_stock_file

import stockbench as sb

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from distractors import USUAL_NAMES, random_name, with_distractor

KINDS_FOR_EACH_STOCK = 5


def wide_table(path: Path) -> pd.DataFrame:
    long = pd.read_csv(path).rename(columns={"year": "Year"})
    index = long.dropna(subset="index").pivot(index="Year", columns="survey", values="index")
    catch = long.groupby("Year")["catch"].first().rename("Catch")
    return index.join(catch, how="outer").reset_index()


def outcome(table: pd.DataFrame, surveys: int) -> tuple[str, str]:
    """Return how the table was read, and the text of any question or warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            series = len(sb.Stock.from_frame(table).series)
        except sb.InputError as error:
            return "question", str(error)
    message = " ".join(str(warning.message) for warning in caught)
    if series == surveys:
        result = "right"
    elif series < surveys:
        result = "fewer series"
    else:
        result = "more series"
    if message:
        result += ", with a warning"
    return result, message


def main() -> None:
    rng, counts = np.random.default_rng(1), Counter()
    for path in map(real_stock_file, catalog().index):
        table = wide_table(path)
        names = list(table.columns[1:-1])
        if len(names) < 2:
            continue
        renamed = table.rename(columns={name: random_name(rng) for name in names})
        for naming, good in {"own names": table, "random names": renamed}.items():
            result, message = outcome(good, len(names))
            counts[naming, "(nothing added)", result] += 1
            if result != "right":
                print(f"{path.stem}, {naming}: {result}: {message[:150]}")
                continue
            for kind in rng.choice(list(USUAL_NAMES), KINDS_FOR_EACH_STOCK, replace=False):
                more = with_distractor(good, kind, rng, good.columns[1:-1], good["Catch"])
                counts[naming, kind, outcome(more, len(names))[0]] += 1
    print(pd.Series(counts).sort_index().unstack(fill_value=0).to_string())


if __name__ == "__main__":
    main()
