"""Narrowing a grid by rule: SEDAR 87's funnel (§3.2.5), or the checklist and then DIC."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from stockbench import display
from stockbench.errors import listed, require_known
from stockbench.models.curves import Peak
from stockbench.study.selection_rules import Rules

FLAGS = ["MSY", "Bmsy", "Umsy", "MSY_factor", "MSY_drop5", "MSY_drop10", "F_drop"]


@dataclass(frozen=True, repr=False)
class Selection:
    """How a grid was narrowed to the runs that are compared.

    Attributes
    ----------
    runs : DataFrame
        By run, best first: its settings, its measures, the step that dropped it (`dropped_at`),
        and `why`.
    steps : dict
        The rule of each step, in order.
    axes : list of str
        The columns of `runs` that are the grid's settings.
    last_year : int or None
        The last year of data that the selection saw. None is all years.
    retrospective : DataFrame
        By run and peel, the peak of the yield with its flags, as in SEDAR 87's Table 6.
    """

    runs: pd.DataFrame
    steps: dict[str, str]
    axes: list[str]
    last_year: int | None = None
    retrospective: pd.DataFrame = field(default_factory=lambda: flagged({}, np.nan))

    @property
    def funnel(self) -> pd.DataFrame:
        """By step: its rule, and how many runs entered it, were dropped and were left."""
        dropped = self.runs["dropped_at"].value_counts().reindex(list(self.steps), fill_value=0)
        left = len(self.runs) - dropped.cumsum()
        columns = {"rule": self.steps, "entered": left + dropped, "dropped": dropped, "left": left}
        return pd.DataFrame(columns).rename_axis("step")

    @property
    def kept(self) -> list[str]:
        """The names of the runs that passed every step, best first."""
        return list(self.runs.index[self.runs["dropped_at"] == ""])

    def dropped(self, step: str) -> pd.Series:
        """Give the reason for each run that one step dropped.

        Parameters
        ----------
        step : str
            One of `steps`.

        Returns
        -------
        Series
            The reason, by run.
        """
        require_known("step", [step], self.steps)
        return self.runs.loc[self.runs["dropped_at"] == step, "why"]

    def _repr_html_(self) -> str:
        return display.html(self.funnel, f"Kept: {listed(self.kept) or 'none'}")

    def __repr__(self) -> str:
        counts = self.funnel.drop(columns="rule").to_string()
        return f"{counts}\nKept: {listed(self.kept) or 'none'}"


def flagged(peaks: Mapping[tuple[str, int], Peak | None], record_catch: float) -> pd.DataFrame:
    """Return each peak of the yield with the flags of SEDAR 87's Table 6, by run and peel."""
    rows = []
    for peak in peaks.values():
        peak = peak or Peak(np.nan, np.nan, np.nan)
        factor = peak.MSY / record_catch if record_catch > 0 else np.nan
        flags = (factor > 5, factor > 10, peak.at_full_harvest)
        rows.append((peak.MSY, peak.Bmsy, peak.Umsy, factor, *map(bool, flags)))
    labels = pd.MultiIndex.from_tuples(list(peaks), names=["run", "peel"])
    return pd.DataFrame(rows, labels, FLAGS)


class Funnel:
    """Takes runs through the steps of a selection, and records where each is dropped.

    `runs` must have the columns `fault` and `unwanted`. Each holds a reason to drop a run, or "".
    """

    def __init__(self, runs: pd.DataFrame, axes: list[str], rules: Rules) -> None:
        self.runs, self._axes, self._rules = runs.assign(dropped_at="", why=""), axes, rules
        self._steps: dict[str, str] = {}
        self.drop("fitted", "The model could be fitted, and converged.", self.runs.pop("fault"))
        unwanted = self.runs.pop("unwanted")
        if rules.without:
            named = listed(f"{name} = {value}" for name, value in rules.without.items())
            self.drop("settings", f"It does not have {named}.", unwanted)

    @property
    def left(self) -> pd.DataFrame:
        return self.runs[self.runs["dropped_at"] == ""]

    def drop(self, step: str, rule: str, reasons: pd.Series | Mapping[str, str]) -> None:
        """Record a step, and drop each remaining run for which `reasons` has one."""
        self._steps[step] = rule
        why = pd.Series(reasons, dtype=object).reindex(self.left.index, fill_value="")
        why = why[why != ""]
        self.runs.loc[why.index, "dropped_at"] = step
        self.runs.loc[why.index, "why"] = why.astype(str)

    def by_fit(self) -> None:
        rules = self._rules
        named = self.runs.pop("covariate_names")
        self.drop(
            "covariates",
            "It has no covariate, whose future a projection would have to assume.",
            named.map(lambda names: f"it has the covariate {names}" if names else ""),
        )
        self.drop(
            "catchability",
            f"Every q is at least {rules.lowest_q:g}, so that the model does not ignore the catch.",
            self.runs["lowest_q"].map(self._fault_of_q),
        )
        left = self.left
        ranks = left[["R2_out", "R2_out_scaled"]].rank(method="first", ascending=False)
        aggregated = left.loc[left["series"] == 1, "R2_out"].nlargest(rules.top_aggregated).index
        outside = ranks[~(ranks <= rules.top).any(axis=1) & ~ranks.index.isin(aggregated)]
        self.drop(
            "fit",
            f"It is among the top {rules.top} by R2_out or by R2_out_scaled, or the top "
            f"{rules.top_aggregated} that have one series.",
            {
                name: "it has no R2_out"
                if np.isnan(plain + scaled)
                else f"it ranks {plain:.0f} by R2_out and {scaled:.0f} by R2_out_scaled"
                for name, plain, scaled in outside.itertuples()
            },
        )

    def by_yield(self, table: pd.DataFrame, faults: Mapping[tuple[str, int], str]) -> None:
        """Drop the runs whose MSY is unusable in a table from `flagged`.

        The first call judges the fits to all years, and the second their peels.
        """
        factor, reasons = self._rules.record_factor, dict[str, str]()
        for (name, peel), row in table.iterrows():
            flaws = []
            if (name, peel) in faults:
                flaws.append(faults[name, peel])
            elif np.isnan(row["MSY"]):
                flaws.append("it has no MSY")
            if row["F_drop"]:
                flaws.append("the yield peaks at U = 1")
            if row["MSY_factor"] > factor:
                flaws.append(f"MSY is {row['MSY_factor']:.3g} times the record catch")
            if flaws:
                reason = " and ".join(flaws)
                reasons.setdefault(name, f"in peel {peel}, {reason}" if peel else reason)
        if "projection" not in self._steps:
            rule = f"MSY is not at U = 1, nor above {factor:g} times the record catch."
            self.drop("projection", rule, reasons)
        else:
            rule = f"The same holds with each of 1 to {self._rules.peels} time steps peeled off."
            self.drop("retrospective", rule, reasons)

    def by_checklist(self) -> None:
        rules, failed = self._rules, self.runs["failed"].str.split()
        if rules.must_pass:
            barred = failed.map(lambda codes: listed(c for c in codes if c in rules.must_pass))
            self.drop(
                "required checks",
                f"It fails none of {listed(rules.must_pass, 99)}.",
                barred.map(lambda codes: f"it fails {codes}" if codes else ""),
            )
        counts = self.left["checks_failed"]
        fewest, slack = counts.min(), rules.further_failures
        self.drop(
            "checklist",
            "No run fails fewer checks."
            if not slack
            else f"It is within {slack} of the fewest failed checks.",
            {
                name: f"it fails {count:.0f} checks ({listed(failed[name], 99)}), "
                f"and the best {fewest:.0f}"
                for name, count in counts[counts > fewest + slack].items()
            },
        )

    def finish(self, by: str, *, lowest: bool, **more: Any) -> Selection:
        self.runs = self.runs.sort_values(by, ascending=lowest, kind="stable")
        keep, left = self._rules.keep, self.left[by]
        self.drop(
            by,
            f"It is among the {keep} with the {'lowest' if lowest else 'highest'} {by}.",
            {
                name: f"it has no {by}"
                if np.isnan(value)
                else f"it ranks {k} of {len(left)} by {by}"
                for k, (name, value) in enumerate(left.items(), start=1)
                if k > keep or np.isnan(value)
            },
        )
        return Selection(self.runs, self._steps, self._axes, self._rules.last_year, **more)

    def _fault_of_q(self, q: float) -> str:
        if np.isnan(q):
            return "it has no catch term"
        return f"its lowest q is {q:.2g}" if q < self._rules.lowest_q else ""
