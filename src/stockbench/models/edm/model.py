"""The GP-EDM model, which checks the data and fits the form that suits them."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, ClassVar, Self, TypeVar, cast

import pandas as pd

from stockbench.data import Stock
from stockbench.errors import InputError, StockbenchWarning, listed
from stockbench.models import citations
from stockbench.models.assessment import Assessment
from stockbench.models.edm.regression import stored_state
from stockbench.models.edm.regression.estimation import estimate
from stockbench.models.edm.regression.fit import EDMFit
from stockbench.models.edm.regression.layout import UnsuitedToRegression
from stockbench.models.edm.regression.problem import Problem
from stockbench.models.edm.regression.selection import rank
from stockbench.models.edm.settings import (
    REGRESSION_SETTINGS,
    STATE_SPACE_SETTINGS,
    Choice,
    Criterion,
    EDMSettings,
)
from stockbench.models.edm.state_space.fit import StateSpaceFit
from stockbench.models.edm.state_space.problem import StateSpaceProblem
from stockbench.models.edm.state_space.tempering import Draws
from stockbench.models.fit import checked_seed, generator
from stockbench.threads import one_blas_thread

Value = TypeVar("Value")

STATE_SPACE_DESCRIPTION = (
    "Gaussian-process empirical dynamic model in state-space form: growth is an unknown function "
    "of the biomass left after the catch, and each survey sees that biomass with error."
)


class GPEDM(EDMSettings, Assessment):
    """Gaussian-process empirical dynamic model (GP-EDM).

    The stock's next size is an unknown function f of its lagged escapements, which are what the
    catch left. f has a Gaussian-process prior. The model has two forms.

    The regression form takes the index I as exact, as the R package GPEDM and SEDAR 87 do. With
    catch C, catchability q, E `lags` and any covariates z, each stratum follows::

        S[t] = I[t] − q·C[t]
        y[t] = f(S[t−1], …, S[t−E], z) + ε[t],    ε ~ Normal(0, Vₑ)
        Cov(f(x), f(x′)) = σ²·ρ·exp(−Σ φᵢ·(xᵢ − x′ᵢ)²)

    By `transform`, y[t] is I[t], ln I[t], ln(I[t] ÷ I[t−1]) or ln(I[t] ÷ S[t−1]). The inputs x and
    the response y are standardised. ρ is 1 within a stratum, and `rho` between two strata.

    The state-space form has one biomass B, which each survey j sees with error::

        S[t] = B[t] − C[t]
        ln B[t+1] = ln S[t] + f(S[t], …, S[t−E+1]) + w[t+1]
        ln I[t,j] = ln q[t,j] + ln B[t] + survey error

    There f is a Ricker curve plus a Gaussian process in each lag, and the process error w is
    autocorrelated. With `persistent_errors`, so is part of each survey's error. docs/edm.md gives
    both forms in full, with their priors and limits.

    Examples
    --------
    SEDAR 87's chosen run for white shrimp, whose catch is in 10 million lb:

    >>> import stockbench as sb
    >>> q = {"Small": 3.767, "Medium": 0.627, "Large": 0.020}
    >>> model = sb.GPEDM(lags=4, transform="gr2", linear_prior=True, q=q)
    >>> fit = model.fit(sb.white_shrimp(), seed=1)
    >>> msy = fit.msy()
    >>> print(f"MSY {msy.catch:.1f} at a harvest rate of {msy.harvest_rate:.2f}")
    MSY 9.2 at a harvest rate of 0.61
    >>> fit.forecast(2, catch=6).shape  # Draws, years and size classes.
    (4000, 2, 3)

    A prior on r or q selects the state-space form:

    >>> sb.GPEDM(lags=1, r="very high", mean_harvest_rate=sb.Range(0.2, 0.6)).needs_state_space
    True
    """

    description: ClassVar[str] = (
        "Gaussian-process empirical dynamic model: the next index is an unknown function of the "
        "index left after earlier catches (Tsai et al. 2024; SEDAR 87)."
    )

    references = (citations.MUNCH_2017, citations.TSAI_2024, citations.SEDAR_87)
    run_labels: ClassVar = {
        "q": lambda q: {"shared": "bshareT", "separate": "bshareF"}.get(str(q)),
        "lags": "E{}".format,
        "scaling": str,
        "transform": "ytrans{}".format,
        "linear_prior": lambda used: "ricker" if used else "",
        "covariates": lambda covariates: None if covariates else "",
    }

    @property
    def covariate_names(self) -> tuple[str, ...]:
        return tuple(self.covariates or ())

    @property
    def needs_biomass(self) -> bool:  # type: ignore[override]
        """Whether numbers at age are weighed, as they are when the state-space form is chosen."""
        return self.needs_state_space

    @property
    def settings_in_index_unit(self) -> list[str]:
        if self.q_is_fixed:
            return ["q"]
        return [] if self.catchability is None else ["catchability"]

    @property
    def zero_treatment(self) -> str:
        if self.transform == "none" and self.q is None and not self.needs_state_space:
            return "takes a zero as it is"
        return "refuses a zero" if self.bars_state_space else "treats a zero as missing"

    def in_words(self) -> list[tuple[str, str, bool]]:
        unused = set()
        if self.choose:
            unused |= {"lags", "transform"}
        if self.needs_state_space:
            unused |= set(REGRESSION_SETTINGS)
            unused |= {"choose", "covariates", "future_covariates", "convention"}
            if self.q is not None:
                unused.add("q")
        else:
            unused |= {*STATE_SPACE_SETTINGS, "catchability_of", "evaluations"}
        return [
            (name, text, given) for name, text, given in super().in_words() if name not in unused
        ]

    def described(self) -> tuple[str, tuple[str, ...]]:
        if not self.needs_state_space:
            return super().described()
        return STATE_SPACE_DESCRIPTION, self.references

    def restore(self, stock: Stock, seed: int, state: Mapping[str, Any]) -> EDMFit | StateSpaceFit:
        if "points" in state:  # Only the state-space form stores these.
            problem = StateSpaceProblem(self, stock, state["reason"])
            return StateSpaceFit(self, problem, Draws(state["points"], state["evaluations"]), seed)
        settings = self._candidate(*state["chosen"]) if self.choose else self
        return EDMFit(self, stored_state.from_state(Problem(settings, stock), state), seed)

    def check(self, stock: Stock) -> None:
        if self.choose:
            self._try_candidates(self.choose, lambda model: model.check(stock))
        else:
            self._problem(stock)

    def fit(self, stock: Stock, seed: int | None = None) -> EDMFit | StateSpaceFit:
        """Fit the model to a stock.

        Parameters
        ----------
        stock : Stock
            The data. It must have a catch, unless `q` is None.
        seed : int, optional
            The same seed gives the same draws. By default a new one is made, and kept in the fit.

        Returns
        -------
        EDMFit or StateSpaceFit
            The fit of the regression form, or of the state-space form.

        Raises
        ------
        InputError
            If the data do not suit the settings, as when a series is too short for `lags`.
        """
        seed = checked_seed(seed)
        settings, notes = self._choose(self.choose, stock) if self.choose else (self, [])
        with one_blas_thread():
            problem = settings._problem(stock)
            if isinstance(problem, StateSpaceProblem):
                return StateSpaceFit(self, problem, problem.sample(generator("fit", seed)), seed)
            result = estimate(problem, generator("fit", seed))
            return EDMFit(self, replace(result, notes=[*notes, *result.notes]), seed)

    def select(
        self,
        stock: Stock,
        lags: Sequence[int] = (1, 2, 3, 4, 5),
        transforms: Sequence[str] = ("none", "log", "gr1", "gr2"),
        by: Criterion = "RMSE_loo",
    ) -> pd.DataFrame:
        """Rank every pairing of lags and transform, with the other settings as they are.

        Scores are on the log index, over the rows that every candidate can predict.

        Parameters
        ----------
        stock : Stock
            The data.
        lags : sequence of int
            The numbers of lags to try.
        transforms : sequence of str
            The transforms to try: any of "none", "log", "gr1" and "gr2".
        by : {"RMSE_loo", "RMSE_out", "AIC", "BIC"}
            The score to rank by. "loo" leaves out one value at a time, and "out" predicts each
            time from earlier ones.

        Returns
        -------
        pandas.DataFrame
            Indexed by lags and transform, with the best first. The columns are n, df, AIC, BIC,
            RMSE_loo, R2_loo, RMSE_out, R2_out and cautions.

        Raises
        ------
        InputError
            If the model is in state-space form, or a candidate does not suit the data.

        Examples
        --------
        >>> import stockbench as sb
        >>> ranking = sb.GPEDM(q=None).select(sb.white_shrimp().total(), [1, 2], ["log", "gr1"])
        >>> list(ranking.index.names), len(ranking)
        (['lags', 'transform'], 4)
        """
        if not len(lags) or not len(transforms):
            raise InputError("Give at least one value in `lags` and in `transforms`.")
        if self.needs_state_space:
            raise InputError("`select` ranks regressions. Compare state-space fits by hindcasts.")
        fits = {
            (count, transform): self._candidate(count, transform)._fit_quietly(stock)
            for count, transform in product(lags, transforms)
        }
        return rank(fits, by)

    def _problem(self, stock: Stock) -> Problem | StateSpaceProblem:
        """Set up the regression, unless the settings or the data need the state-space form."""
        if self.needs_state_space:
            return StateSpaceProblem(self, stock)
        try:
            return Problem(self, stock)
        except UnsuitedToRegression as error:
            if self.bars_state_space:
                raise InputError(
                    f"{error} The state-space form takes such data, but not with "
                    f"{self.bars_state_space}."
                ) from None
            return StateSpaceProblem(self, stock, error.reason)

    def _candidate(self, lags: int, transform: str) -> Self:
        return self.replace(lags=lags, transform=transform, choose=None, form="regression")

    def _fit_quietly(self, stock: Stock) -> EDMFit:
        with warnings.catch_warnings():
            # The ranking lists each candidate's cautions, and the chosen fit warns of its own.
            warnings.simplefilter("ignore", StockbenchWarning)
            return cast(EDMFit, self.replace(method="optimise").fit(stock))

    def _try_candidates(
        self, choice: Choice, action: Callable[[Self], Value]
    ) -> tuple[dict[tuple[int, str], Value], dict[tuple[int, str], str]]:
        """Apply `action` to each candidate, and return the results and the refusals' messages.

        Both are keyed by lags and transform.
        """
        results, refusals = {}, {}
        for lags, transform in product(choice.lags, map(str, choice.transforms)):
            try:
                results[lags, transform] = action(self._candidate(lags, transform))
            except InputError as error:
                refusals[lags, transform] = str(error)
        if not results:
            first_refusal = next(iter(refusals.values()))
            raise InputError(f"Nothing in `choose` suits the data. {first_refusal}")
        return results, refusals

    def _choose(self, choice: Choice, stock: Stock) -> tuple[Self, list[str]]:
        """Return the best candidate, and notes on how it was chosen."""
        fits, refusals = self._try_candidates(choice, lambda model: model._fit_quietly(stock))
        lags, transform = rank(fits, choice.by).index[0]
        notes = [
            f"Of the {len(fits)} tried, lags={lags} with transform={transform!r} has the lowest "
            f"{choice.by}. Intervals and R² do not allow for that choice."
        ]
        if refusals:
            names = listed(f"{count} with {name!r}" for count, name in refusals)
            notes.append(f"Left out of the choice: {names}. {next(iter(refusals.values()))}")
        return self._candidate(int(lags), transform), notes
