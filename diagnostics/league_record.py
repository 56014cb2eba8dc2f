"""Fits the league's numbers that come with stockbench, and tests them on stocks left out.

python diagnostics/league_record.py FOLDER          prints the tests
python diagnostics/league_record.py FOLDER write    and writes comparison/league_record.json

FOLDER holds the default league of the shared stocks, as `league_results.py FOLDER` leaves it. After
writing, run that again: it refits nothing, and its ensemble and wide intervals take the new
numbers. If a wide interval holds the official value under 90% of the time, this writes nothing and
exits with 1.
"""

import json
import sys
import warnings
from dataclasses import asdict, replace
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED, catalog, official_file, real_stock_file
from scipy.optimize import minimize
from scipy.special import softmax

import stockbench as sb
from stockbench.comparison.chances import chances, share_of_wins
from stockbench.comparison.league_record import UNSEEN, LeagueRecord, Skill
from stockbench.comparison.wide_intervals import Disagreement
from stockbench.diagnostics.stock_skill import ScaledErrors
from stockbench.leagues.hierarchy import PRIOR_SCALE
from stockbench.leagues.mixture import mixed_hindcasts
from stockbench.leagues.storage import stored_summaries

MEMBERS = ["edm", "spm", "index_dlm", "local_level"]
EQUAL = pd.Series(1 / len(MEMBERS), MEMBERS)
FOLDS, SEEN_ORIGINS = 5, (2, 5)
BINS = [0, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 1]


def folds(stocks: pd.Index) -> list[tuple[pd.Index, pd.Index]]:
    """The stocks to fit to and those left out, for each fold."""
    fold = np.random.default_rng(0).permutation(len(stocks)) % FOLDS
    return [(stocks[fold != k], stocks[fold == k]) for k in range(FOLDS)]


# The chance of being best.


def one_step(league: sb.League, stocks: pd.Index) -> sb.League:
    """The league of these stocks, with only what the record's skill rests on."""
    part = league.select(stocks)
    hindcasts = part.hindcasts.query("horizon == 1 and model != 'ensemble'")
    runs = part.runs.drop(index="ensemble", level="model")
    return sb.League(**vars(part) | {"hindcasts": hindcasts, "runs": runs})


def skill_record(league: sb.League) -> LeagueRecord:
    """A record with only its skill and noise."""
    variance = (league.variation.loc[1] ** 2).groupby(level="model").mean()
    # A verdict gives chances only to models that did not fail, so failures have no part here.
    logs = np.log(league.stock_scores.query("failure == ''")["mase"]).groupby(level="model")
    skill = {
        model: Skill(
            logs.mean()[model],
            np.sqrt(variance.loc[model, "shared"]),
            np.sqrt(variance.loc[model, "own"] + logs.sem()[model] ** 2),
        )
        for model in MEMBERS
    }
    average = pd.DataFrame(map(asdict, skill.values())).mean()
    skill[UNSEEN] = Skill(average["mean"], average["shared"], PRIOR_SCALE)
    errors = [
        errors_of(rows[rows["model"].isin(MEMBERS)]) for rows in sound_stocks(league).values()
    ]
    noise = sum(stock.scatter for stock in errors) / sum(len(stock.naive) - 1 for stock in errors)
    shared = noise[np.triu_indices(len(MEMBERS), 1)].mean()
    own = np.diag(noise).mean() - shared
    return LeagueRecord(len(league.stocks), skill, np.sqrt(shared), np.sqrt(own), {}, {})


def errors_of(hindcasts: pd.DataFrame) -> ScaledErrors:
    return ScaledErrors.of(hindcasts, hindcasts["weight"])


def sound_stocks(league: sb.League) -> dict[str, pd.DataFrame]:
    failed = league.failures.index.unique("stock")
    return {stock: rows for stock, rows in league.hindcasts.groupby("stock") if stock not in failed}


def forecasts_of_winners(league: sb.League) -> pd.DataFrame:
    """From a left-out stock's first or last few origins, the chances of winning all its others."""
    parts = []
    for fitted_to, left_out in folds(league.stocks.index):
        record = skill_record(one_step(league, fitted_to))
        for stock, rows in sound_stocks(one_step(league, left_out)).items():
            origins = np.sort(rows["origin"].unique())
            for count in SEEN_ORIGINS:
                for end, seen in {"first": origins[:count], "last": origins[-count:]}.items():
                    is_seen = rows["origin"].isin(seen)
                    table = against_outcome(
                        errors_of(rows[is_seen]), errors_of(rows[~is_seen]), record
                    )
                    parts.append(table.assign(stock=stock, seen=count, end=end))
    return pd.concat(parts).reset_index()


def against_outcome(
    seen: ScaledErrors, held_out: ScaledErrors, record: LeagueRecord
) -> pd.DataFrame:
    models, count = list(seen.models), len(held_out.naive)
    if not (seen.defined and held_out.defined):
        return pd.DataFrame()
    table = chances(seen, dict(zip(models, models, strict=True)), record, count)
    return table.assign(
        neutral=chances(seen, dict.fromkeys(models, UNSEEN), record, count)["p_best"],
        equal=1 / len(models),
        lowest_mase=pd.Series(share_of_wins(seen.mase.to_numpy()[None]), models),
        won=pd.Series(share_of_wins(held_out.mase.to_numpy()[None]), models),
        lost_to_leader=held_out.mase > held_out.mase[table["expected_mase"].idxmin()],
    )


def check_chances(league: sb.League) -> None:
    for count, table in forecasts_of_winners(league).groupby("seen"):
        print(f"\nChances from {count} origins")
        for column in ("p_best", "neutral"):
            bins = table.groupby(pd.cut(table[column], BINS, include_lowest=True), observed=True)
            found = bins.agg(cases=("won", "size"), stated=(column, "mean"), won=("won", "mean"))
            error = np.sqrt(found["stated"] * (1 - found["stated"]) / found["cases"])
            print(found.assign(se=error).round(3))
        rules = table[["p_best", "neutral", "equal", "lowest_mase"]]
        brier = (rules.sub(table["won"], axis=0) ** 2).groupby([table["stock"], table["end"]]).sum()
        brier = brier.groupby(level="stock").mean()
        gain = brier.sub(brier["equal"], axis=0)
        print(pd.DataFrame({"Brier score": brier.mean(), "se against equal": gain.sem()}).round(3))
        worse = table[table["clearly_worse"].astype(bool)]
        print(
            f"Called clearly worse {len(worse)} times in {len(table)}. It then lost to the leader "
            f"{worse['lost_to_leader'].sum()} times, and was best {worse['won'].sum():.0f} times."
        )


# The ensemble's weights.


class Members:
    """One stock's forecasts by each member, with what gives any mixture's CRPS at once."""

    def __init__(self, pairs: pd.DataFrame, quantiles: dict[str, np.ndarray]) -> None:
        self.pairs, self.quantiles = pairs.reset_index(drop=True), quantiles
        observed, weight = np.log(pairs["observed"].to_numpy())[:, None], pairs["weight"].to_numpy()
        members = [quantiles[model] for model in MEMBERS]
        self.errors = np.array([weight @ np.abs(one - observed).mean(axis=1) for one in members])
        self.gaps = np.array(
            [
                [
                    weight @ np.abs(one[:, :, None] - other[:, None]).mean(axis=(1, 2))
                    for other in members
                ]
                for one in members
            ]
        )

    def crps(self, weights: np.ndarray) -> float:
        return weights @ self.errors - weights @ self.gaps @ weights / 2

    def scores(self, weights: pd.Series) -> pd.DataFrame:
        mixed = self.pairs.join(mixed_hindcasts(self.pairs, self.quantiles, weights[weights > 0]))
        rows = {
            horizon: {
                "log_mase": np.log(errors_of(part.assign(model="")).mase.item()),
                "log_crps": np.log(part["crps"] @ part["weight"]),
                "coverage": part["observed"].between(part["lower_95"], part["upper_95"]).mean(),
            }
            for horizon, part in mixed.groupby("horizon")
        }
        return pd.DataFrame(rows).T.rename_axis("horizon")


def members_by_stock(league: sb.League, folder: Path) -> dict[str, Members]:
    columns = ["origin", "time", "horizon", "survey", "observed", "naive", "weight"]
    sound = sound_stocks(league)
    return {
        stock: Members(
            sound[stock].loc[sound[stock]["model"] == league.reference, columns],
            {model: summaries[model].quantiles for model in MEMBERS},
        )
        for stock, summaries in stored_summaries(folder)
        if stock in sound
    }


def learned_weights(stocks: list[Members]) -> pd.Series:
    """Those with the lowest geometric mean CRPS, over all horizons."""

    def loss(logits: np.ndarray) -> float:
        return np.mean([np.log(stock.crps(softmax(logits))) for stock in stocks])

    return pd.Series(softmax(minimize(loss, np.zeros(len(MEMBERS)), tol=1e-7).x), MEMBERS)


def check_weights(members: dict[str, Members]) -> None:
    parts = {}
    for fitted_to, left_out in folds(pd.Index(list(members))):
        learned = learned_weights([members[stock] for stock in fitted_to])
        print("Weights in a fold:", learned.round(2).to_dict())
        rules = {
            "learned": learned,
            "halfway": (learned + EQUAL) / 2,
            "equal": EQUAL,
            "equal, platforms only": pd.Series(1 / 3, MEMBERS[:3]),
        }
        for rule, weights in rules.items():
            parts |= {(rule, stock): members[stock].scores(weights) for stock in left_out}
    scores = pd.concat(parts, names=["weights", "stock"])
    means = scores.groupby(["weights", "horizon"]).mean()
    gain = (scores - scores.loc["equal"]).groupby(["weights", "horizon"])
    table = {
        "mase": np.exp(means["log_mase"]),
        "se against equal": gain.sem()["log_mase"],
        "crps ÷ equal": np.exp(gain.mean()["log_crps"]),
        "coverage": means["coverage"],
    }
    print("\nEnsembles on stocks left out\n", pd.DataFrame(table).round(3))


# The wide intervals.


def official_comparisons(league: sb.League, folder: Path) -> pd.DataFrame:
    """The league's status, and that of more fits: with no resilience, and with JABBA's settings."""

    def models(stock: sb.Stock, resilience: None) -> dict[str, sb.Assessment]:
        defaults = sb.default_models(stock)
        return {"edm": defaults["edm"], "spm": defaults["spm"], "jabba": sb.SurplusProduction()}

    names = league.status.dropna(subset="official")["stock"].unique()
    without = sb.league(
        {name: real_stock_file(name) for name in names},
        models,
        official={name: official_file(name) for name in names},
        peels=1,
        horizon=1,
        jobs=2,
        folder=folder / "no_resilience",
    )
    both = {"given": league.status, "not given": without.status}
    status = pd.concat(both, names=["resilience"]).reset_index("resilience")
    return status.dropna(subset="official").query("estimate > 0 and official > 0")


def disagreement(status: pd.DataFrame) -> dict[str, dict[str, Disagreement]]:
    """A model that the league has not seen takes the numbers of JABBA's settings.

    Of the three, its posterior is the most sure of itself, and so needs the most widening. An
    unseen model may be biased either way, so that bias is counted as spread.
    """
    fitted: dict[str, dict[str, Disagreement]] = {}
    for (model, ratio), rows in status.groupby(["model", "quantity"]):
        found = Disagreement.fitted_to(rows)
        if model == "jabba":
            model, found = UNSEEN, replace(found, bias=0.0, sd=np.hypot(found.sd, found.bias))
        fitted.setdefault(model, {})[ratio] = found
    return fitted


def check_wide_intervals(status: pd.DataFrame) -> bool:
    """Each stock is left out in turn. "borrowed" widens every model as if it were unseen."""
    parts = []
    for stock, rows in status.groupby("stock"):
        fitted = disagreement(status[status["stock"] != stock])
        for (model, ratio), row in rows.groupby(["model", "quantity"]):
            own = fitted.get(model, fitted[UNSEEN])[ratio].widen(row)
            borrowed = fitted[UNSEEN][ratio].widen(row)
            measures = {
                "posterior": row["official"].between(row["lower"], row["upper"]),
                "wide": row["official"].between(own["wide_lower"], own["wide_upper"]),
                "borrowed": row["official"].between(borrowed["wide_lower"], borrowed["wide_upper"]),
            }
            parts.append(row.assign(**measures, span=own["wide_upper"] / own["wide_lower"]))
    table = pd.concat(parts)
    stated = catalog().query("index_provenance != 'inferred'").index
    shown = {}
    for label, rows in {"All": table, "Not inferred": table[table["stock"].isin(stated)]}.items():
        groups = rows.groupby(["quantity", "model", "resilience"])
        held = groups[["posterior", "wide", "borrowed"]].mean()
        shown[label] = held.assign(stocks=groups.size(), span=groups["span"].median())
        print(f"\n{label}: intervals that hold the official value\n", shown[label].round(2))
    return bool(shown["All"]["wide"].min() >= 0.9)


def write(record: LeagueRecord) -> None:
    rounded = json.loads(json.dumps(asdict(record)), parse_float=lambda text: round(float(text), 3))
    path = Path(str(files("stockbench.comparison") / "league_record.json"))
    path.write_text(json.dumps(rounded, indent=1) + "\n", encoding="utf-8")
    print(f"Wrote {path}")


def main(folder: Path, option: str = "") -> bool:
    league = sb.load(folder)
    if len(league.stocks) != len(catalog()):
        sys.exit(f"{folder} does not hold the whole league of {SHARED / 'stocks'}.")
    check_chances(league)
    members = members_by_stock(league, folder)
    check_weights(members)
    status = official_comparisons(league, folder)
    held = check_wide_intervals(status)
    # Halfway to equal weights does as well on stocks left out, and keeps every model.
    weights = ((learned_weights(list(members.values())) + EQUAL) / 2).to_dict()
    weights |= {league.reference: 0.0, UNSEEN: 1 / len(MEMBERS)}
    skill = skill_record(one_step(league, league.stocks.index))
    record = LeagueRecord(
        **vars(skill) | {"weights": weights, "disagreement": disagreement(status)}
    )
    if option == "write" and held:
        write(record)
    return held


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.StockbenchWarning)
    pd.set_option("display.width", 200)
    sys.exit(not main(Path(sys.argv[1]), *sys.argv[2:]))
