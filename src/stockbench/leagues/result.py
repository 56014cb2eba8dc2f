"""What a league found."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from stockbench import display
from stockbench.arrays import Floats
from stockbench.comparison import share_of_wins
from stockbench.data.reading.options import as_list
from stockbench.diagnostics.stock_skill import ScaledErrors
from stockbench.engine.tasks import task_seed
from stockbench.errors import InputError, require_known
from stockbench.leagues import agreement, stock_scores, verdict
from stockbench.leagues.hierarchy import sample_variation
from stockbench.leagues.plan import ENSEMBLE, LENGTHS
from stockbench.leagues.population import Evidence, Population

STATUS_COLUMNS = [
    *("stock", "model", "quantity", "year", "estimate", "lower", "upper"),
    *("wide_lower", "wide_upper", "official", "calibrated"),
]
SCORES = [
    *("stocks", "mase", "mase_lower", "mase_upper", "relative_crps", "coverage_95", "failures"),
    *("coverage_95_se", "coverage_80", "coverage_50", "bias", "pooled_mase"),
]
CHANCES = ["p_best", "share_best", "p_beats_random_walk"]


@dataclass(frozen=True, repr=False, eq=False)
class League:
    """What `league` found. Printing it gives a summary.

    Start with `verdict`, `ranking`, `scores`, `by`, `agreement` and `failures`. The first use of an
    interval fits the model over stocks, which takes some seconds. A stored league has it fitted.

    Attributes
    ----------
    name : str
        The name of the folder, table or study.
    stocks : DataFrame
        By stock: its group, resilience, length, observed years, surveys and peels, and anything
        else that the catalog says.
    runs : DataFrame
        By stock and model: its `failure` or "", whether `bad_input` is to blame for that, and the
        mean `seconds` of a fit with its forecasts.
    hindcasts : DataFrame
        Each model's forecast of each stock, origin, horizon and survey: its median, HDIs, CRPS and
        PIT. `weight` is 1 ÷ the survey's mean absolute change in log index.
    status : DataFrame
        Each model's B_Bmsy and U_Umsy on each stock, in the last year that the `official` series
        shares, or else its last. `wide_lower` and `wide_upper` are as in `Comparison.wide_status`.
    cautions : DataFrame
        Every warning, with its stock, model and fits. One about the data has no model.
    reference : str
        The name of the random walk.
    settings : dict
        By model, its settings as text. They may differ among stocks.
    skipped : dict
        By stock, why it could not be read or hindcast. Such a stock is in no other table.
    notes : list of str
        What was assumed or left out.
    seed : int
        The seed from which every fit's seed was made.
    provenance : dict
        The date and library versions.
    """

    name: str
    stocks: pd.DataFrame
    runs: pd.DataFrame
    hindcasts: pd.DataFrame
    status: pd.DataFrame
    cautions: pd.DataFrame
    reference: str
    settings: dict[str, list[str]]
    skipped: dict[str, str]
    notes: list[str]
    seed: int
    provenance: dict[str, Any] = field(default_factory=dict)
    _stored: tuple[pd.DataFrame, list[str]] | None = None

    @property
    def models(self) -> list[str]:
        """The models' names, with the ensemble last."""
        return list(self.runs.index.unique("model"))

    @property
    def failures(self) -> pd.DataFrame:
        """By stock and model, each `failure`, and whether `bad_input` is to blame."""
        return self.runs.loc[self.runs["failure"] != "", ["failure", "bad_input"]]

    @cached_property
    def stock_scores(self) -> pd.DataFrame:
        """Scores by stock, model and horizon.

        In `mase` and `relative_crps`, which are relative to the random walk's, each survey's errors
        are divided by its own mean change, so that a noisy survey does not outweigh the others.
        `pooled_mase` and `crps` are not so weighted, as in `Comparison.scores`. The `counted_`
        columns are what enters the league: for a failure, the worst score that any model has on
        that stock or that this model has on any stock, and at least 2.
        """
        return stock_scores.stock_scores(self.hindcasts, self.runs, self.reference)

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The league, by model and horizon. Each stock counts once.

        `mase`, `relative_crps` and `pooled_mase` are geometric means over stocks, and the 95%
        interval of the first is from the model over stocks. Coverage counts a forecast that was
        never made as a miss. `p_best` is the chance of the lowest MASE on a new stock like these,
        and `share_best` how often the model had it here; a failure never wins, and the
        ensemble takes no part in either.
        `p_beats_random_walk` is the chance of a MASE below 1 on a new stock.
        """
        table = stock_scores.means_over_stocks(self.stock_scores)
        parts = {
            horizon: _interval(population.mean()).join(_chances(population))
            for horizon, population in self._populations.items()
        }
        if parts:
            table = table.join(pd.concat(parts, names=["horizon", "model"]).swaplevel())
        rows = pd.MultiIndex.from_product(
            [self.models, sorted(table.index.unique("horizon"))], names=["model", "horizon"]
        )
        return stock_scores.in_this_order(table.reindex(index=rows, columns=[*SCORES, *CHANCES]))

    @property
    def ranking(self) -> pd.DataFrame:
        """`scores` at the shortest horizon, best first, with the median `seconds` of a fit."""
        table = self.scores.xs(self._first_horizon, level="horizon")
        return table.assign(seconds=self.times["median"]).sort_values("mase", kind="stable")

    @property
    def times(self) -> pd.DataFrame:
        """By model, the seconds of a fit with its forecasts: the median over stocks, and more."""
        seconds = self.runs["seconds"].groupby(level="model", sort=False)
        return seconds.agg(["median", "mean", "max"])

    def by(self, label: str) -> pd.DataFrame:
        """Score each kind of stock apart.

        Parameters
        ----------
        label : str
            A column of `stocks`: "group", "resilience", "length", or any other of the catalog's.

        Returns
        -------
        DataFrame
            By that label, model and horizon: the columns of `scores` without the chances, and the
            median `seconds` of a fit. The intervals take the spread among stocks from all of them.
        """
        require_known("label", [label], self.stocks.columns)
        kinds, parts = self.stocks.groupby(label).groups, {}
        order = [kind for kind in LENGTHS if kind in kinds] if label == "length" else kinds
        for kind in order:
            of_kind = self.stock_scores.index.isin(kinds[kind], "stock")
            table = stock_scores.means_over_stocks(self.stock_scores[of_kind])
            intervals = {
                horizon: _interval(population.mean(scored))
                for horizon, population in self._populations.items()
                if len(scored := population.evidence.log_mase.index.intersection(kinds[kind]))
            }
            if intervals:
                table = table.join(pd.concat(intervals, names=["horizon", "model"]).swaplevel())
            seconds = self.runs.loc[kinds[kind], "seconds"].groupby(level="model").median()
            parts[kind] = table.reindex(columns=SCORES).join(seconds)
        return stock_scores.in_this_order(pd.concat(parts, names=[label]))

    def differences(self, horizon: int = 1) -> pd.DataFrame:
        """Compare each model with each other, on the same stocks.

        Parameters
        ----------
        horizon : int
            The number of steps ahead.

        Returns
        -------
        DataFrame
            By `model` and `against`: the `ratio` of their MASEs, with the `lower` and `upper` ends
            of its 95% interval. Below 1, `model` is the better.
        """
        require_known("horizon", [horizon], self._populations)
        population = self._populations[horizon]
        draws, means = population.mean(), population.evidence.log_mase.mean()
        rows = {
            (model, other): np.exp(
                [
                    means[model] - means[other],
                    *(draws[model] - draws[other]).quantile([0.025, 0.975]),
                ]
            )
            for model in draws
            for other in draws
            if model != other
        }
        labels = pd.MultiIndex.from_tuples(list(rows), names=["model", "against"])
        return pd.DataFrame(list(rows.values()), labels, ["ratio", "lower", "upper"])

    @cached_property
    def agreement(self) -> pd.DataFrame:
        """Agreement with official assessments, by model and quantity. It is not accuracy.

        `ratio` is the median of ours ÷ theirs, and `typical_factor` the median distance in either
        direction. `constant_factor` is that distance for a guess of 1, which uses no data. `held`
        and `wide_held` are the shares of intervals that hold the official value, and `wide_span` is
        the median of the wide upper end ÷ the lower. `calls` counts the official findings of
        overfishing (above 1) or of being overfished (below 1).
        """
        return agreement.agreement(self.status)

    def select(self, stocks: Iterable[str]) -> "League":
        """Make the league of some of the stocks. Nothing is hindcast again.

        Parameters
        ----------
        stocks : list of str
            Their names.

        Returns
        -------
        League
        """
        names = list(dict.fromkeys(as_list(stocks)))
        require_known("stock", names, self.stocks.index)
        if not names:
            raise InputError("A league needs at least one stock.")
        tables = {name: getattr(self, name) for name in ("hindcasts", "status", "cautions")}
        return replace(
            self,
            stocks=self.stocks[self.stocks.index.isin(names)],
            runs=self.runs[self.runs.index.isin(names, "stock")],
            **{name: table[table["stock"].isin(names)] for name, table in tables.items()},
            skipped={},
            _stored=None,
        )

    @cached_property
    def verdict(self) -> str:
        """The league's findings, in plain words."""
        sentences = [
            *verdict.on_skill(self.ranking, self.reference, self._first_horizon),
            *verdict.on_calibration(self.stock_scores.xs(self._first_horizon, level="horizon")),
            *verdict.on_status(self.agreement),
            *verdict.on_unscored(self.stock_scores),
            *verdict.on_troubles(self.failures, list(self.skipped), self.sampling_faults),
        ]
        return " ".join(sentences)

    @property
    def variation(self) -> pd.DataFrame:
        """Draws of how log MASE varies among stocks, by horizon, model and draw.

        `shared` is the standard deviation that goes with the other models', and `own` the rest.
        Neither has the chance of few hindcasts in it.
        """
        return self._sampled[0]

    @property
    def sampling_faults(self) -> list[str]:
        """Each way in which the model over stocks fell short of converging."""
        return self._sampled[1]

    def _repr_html_(self) -> str:
        return display.html(*self._shown())

    def __repr__(self) -> str:
        return display.text(*self._shown())

    def _shown(self) -> Iterator[display.Part]:
        yield f"League on {self.name}"
        yield self.ranking[[*SCORES[:7], "p_best"]]
        if len(self.agreement):
            yield self.agreement[["stocks", "ratio", "typical_factor", "held", "wide_held"]]
        yield from (f"Note: {note}" for note in self.notes)
        yield self.verdict

    @property
    def _first_horizon(self) -> int:
        return int(self.hindcasts["horizon"].min())

    @cached_property
    def _evidence(self) -> dict[int, tuple[Evidence, Floats]]:
        """By horizon: the stocks' scores, and the covariance that few hindcasts give them."""
        by_horizon = {}
        for horizon, hindcasts in self.hindcasts.groupby("horizon"):
            evidence = Evidence(*stock_scores.log_mase_by_stock(self.stock_scores, horizon))
            errors = [
                ScaledErrors.of(rows, rows["weight"])
                for stock, rows in hindcasts.groupby("stock")
                if stock in evidence.log_mase.index
            ]
            if errors:
                noise = stock_scores.noise_of_hindcasts(errors, evidence.varying)
                by_horizon[int(horizon)] = evidence, noise
        return by_horizon

    @cached_property
    def _sampled(self) -> tuple[pd.DataFrame, list[str]]:
        if self._stored:
            return self._stored
        parts, faults = {}, []
        for horizon, (evidence, noise) in self._evidence.items():
            if len(varying := evidence.varying):
                rng = np.random.default_rng(task_seed(self.seed, "league", str(horizon)))
                parts[horizon], missed = sample_variation(evidence.unpenalised[varying], noise, rng)
                faults += [f"at horizon {horizon}, {fault}" for fault in missed]
        if not parts:
            rows = pd.MultiIndex.from_tuples([], names=["horizon", "model", "draw"])
            return pd.DataFrame(index=rows, columns=["shared", "own"], dtype=float), []
        return pd.concat(parts, names=["horizon"]), faults

    @cached_property
    def _populations(self) -> dict[int, Population]:
        draws = self.variation
        return {
            horizon: Population(
                evidence, noise, draws[draws.index.isin([horizon], "horizon")].droplevel("horizon")
            )
            for horizon, (evidence, noise) in self._evidence.items()
        }


def _interval(log_draws: pd.DataFrame) -> pd.DataFrame:
    ends = np.exp(log_draws.quantile([0.025, 0.975])).T
    return ends.set_axis(["mase_lower", "mase_upper"], axis=1)


def _chances(population: Population) -> pd.DataFrame:
    new_stock = population.new_stock()
    rivals = new_stock.columns.drop(ENSEMBLE, errors="ignore")
    wins = {
        "p_best": share_of_wins(new_stock[rivals].to_numpy()),
        "share_best": share_of_wins(population.evidence.log_mase[rivals].to_numpy()),
    }
    table = pd.DataFrame(wins, rivals).reindex(new_stock.columns)
    varies = new_stock.columns.isin(population.evidence.varying)
    return table.assign(p_beats_random_walk=(new_stock < 0).mean().where(varies))
