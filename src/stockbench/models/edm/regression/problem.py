"""Settings and a stock, checked against each other and turned into posteriors."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbench.arrays import Floats
from stockbench.data import Stock
from stockbench.errors import InputError, listed, require_known
from stockbench.models.edm.regression.embedding import Embedding, EmbeddingOptions
from stockbench.models.edm.regression.layout import Layout, UnsuitedToRegression
from stockbench.models.edm.regression.posterior import Posterior
from stockbench.models.edm.settings import EDMSettings
from stockbench.models.requirements import log_index, require_stock, require_variation

MIN_ROWS = 5
"""Each stratum needs this many values that have every lagged input."""


@dataclass(frozen=True)
class Group:
    """Strata that are fitted together: all of them, or one where they are independent."""

    columns: list[int]
    names: list[str]
    """The names of the free parameters, in the posterior's order."""
    posterior: Posterior


def embedding_options(settings: EDMSettings) -> EmbeddingOptions:
    return EmbeddingOptions(
        lags=settings.lags,
        transform=settings.transform,
        scaling="none" if settings.convention == "tsai2024" else settings.scaling,
        linear_prior=settings.linear_prior,
        log_inputs=settings.log_inputs,
    )


@contextmanager
def _state_space_may_suit(reason: str) -> Iterator[None]:
    """Mark an InputError from this block as one that the state-space form may avoid."""
    try:
        yield
    except UnsuitedToRegression:
        raise
    except InputError as error:
        raise UnsuitedToRegression(str(error), reason) from None


class Problem:
    """The posterior of each group of strata. Making it raises InputError for unsuitable data."""

    def __init__(self, settings: EDMSettings, stock: Stock) -> None:
        require_stock(stock)
        self.settings = settings
        if settings.seasons == "strata" and not stock.calendar.seasons:
            raise InputError("seasons='strata' needs seasonal data, and these are annual.")
        self.layout = Layout(
            stock, settings.seasons == "strata", settings.q is not None, settings.terms
        )
        if settings.transform != "none" or settings.log_inputs:
            with _state_space_may_suit("the index has a zero"):
                log_index(stock, "GPEDM", "Use transform='none' with q=None, or replace each zero.")
        count = len(self.layout.labels)
        self.fixed_q = self._fixed_q()
        grouping = [list(range(count))]
        if settings.strata == "independent":
            grouping = [[column] for column in range(count)]
        gaps = stock.index.isna() & stock.index.ffill().notna() & stock.index.bfill().notna()
        if len(stock.surveys) > 1 or (not stock.strata and gaps.any(axis=None)):
            with _state_space_may_suit("a survey has too few consecutive values, or is constant"):
                self._check_rows()
        else:
            self._check_rows()
        self.groups = [self.group(columns) for columns in grouping]
        if self.layout.with_catch:
            self._check_escapement()
        self._check_variation()

    def group(self, columns: list[int]) -> Group:
        settings, labels = self.settings, [self.layout.labels[column] for column in columns]
        suffix = f"[{labels[0]}]" if settings.strata == "independent" else ""
        names = [f"phi{k + 1}{suffix}" for k in range(settings.lags)]
        names += [f"phi_{name}{suffix}" for name in settings.input_names[settings.lags :]]
        names += [f"ve{suffix}", f"sigma2{suffix}"]
        rho = self._rho(labels)
        if rho is None:
            names.append("rho")
        q_map = np.zeros((len(columns), 0))
        if settings.q == "separate" and len(self.layout.labels) > 1:
            q_map = np.eye(len(columns))
            names += [f"q[{label}]" for label in labels]
        elif settings.q in ("shared", "separate"):
            q_map = np.ones((len(columns), 1))
            names.append("q")
        posterior = Posterior(
            Embedding(self.layout.panel.strata(columns), embedding_options(settings)),
            settings.phi_variance,
            rho,
            self.fixed_q[columns],
            q_map,
            with_jacobian=settings.q_objective == "likelihood",
        )
        return Group(columns, names, posterior)

    def _fixed_q(self) -> Floats:
        """Return each stratum's fixed q, or 0 where q is estimated or there is no catch term."""
        q, labels = self.settings.q, self.layout.labels
        if not isinstance(q, Mapping):
            return np.full(len(labels), q if isinstance(q, float) else 0.0)
        require_known("stratum", q, labels)
        if missing := [label for label in labels if label not in q]:
            raise InputError(f"`q` gives no value for {listed(missing)}.")
        return np.array([q[label] for label in labels])

    def _rho(self, labels: list[str]) -> Floats | None:
        """Return the fixed correlation matrix of these strata, or None if ρ is estimated."""
        rho = self.settings.rho
        if len(labels) == 1:
            return np.ones((1, 1))
        if isinstance(rho, str):
            return None
        if isinstance(rho, float):
            return np.where(np.eye(len(labels)), 1.0, rho)
        require_known("stratum", rho, self.layout.labels)
        matrix = pd.DataFrame(dict(rho)).reindex(index=labels, columns=labels).to_numpy()
        if not (np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)):
            raise InputError(
                f"`rho` must be symmetric over {listed(labels)}, with 1 on its diagonal."
            )
        if np.linalg.eigvalsh(matrix)[0] < -1e-10:
            raise InputError(
                "`rho` is not positive semi-definite, so it is no correlation matrix. "
                "rho='pairwise' estimates a matrix and makes it valid."
            )
        return matrix

    def _check_rows(self) -> None:
        settings, layout = self.settings, self.layout
        complete = Embedding(layout.panel, embedding_options(settings)).complete
        for label, rows in zip(layout.labels, complete.sum(axis=0), strict=True):
            if rows < MIN_ROWS:
                raise InputError(
                    f"The series {label!r} is too short for GPEDM with lags={settings.lags}: "
                    f"{rows} of its values have every lagged input, and at least {MIN_ROWS} "
                    "must. Lower `lags`, or fill its gaps."
                )
        modelled = np.where(complete, layout.panel.index, np.nan)
        require_variation(pd.DataFrame(modelled, columns=layout.labels), "GPEDM")

    def _check_escapement(self) -> None:
        layout, stock = self.layout, self.layout.stock
        bounds = layout.panel.q_bounds()
        if (bounds == 0).any():
            raise UnsuitedToRegression(
                f"The index is zero under a catch for "
                f"{stock.describe_cells((stock.index == 0) & (layout.catch > 0))}, so escapement "
                "is below zero for any q. Set q=None for no catch term, or replace each zero.",
                "the index has a zero",
            )
        for group in self.groups:
            posterior = group.posterior
            if np.isinf(posterior.q_bounds).any():
                unfished = [layout.labels[k] for k in group.columns if np.isinf(bounds[k])]
                raise InputError(
                    f"The catch is always zero for {listed(unfished)}, so q cannot be estimated. "
                    "Fix `q`, or set q=None."
                )
        past_bound = self.fixed_q >= bounds
        if past_bound.any() and self.groups[0].posterior.q_is_bounded:
            panel = layout.panel
            escapement = layout.unfold(panel.index - self.fixed_q * panel.catch)
            cells = pd.DataFrame(escapement <= 1e-12 * stock.index, stock.times, stock.series.index)
            limits = [f"{bounds[k]:.4g} for {layout.labels[k]}" for k in np.flatnonzero(past_bound)]
            raise InputError(
                f"Escapement, index − q·catch, is at or below zero for "
                f"{stock.describe_cells(cells)}. Set `q` below {listed(limits)}, or estimate it."
            )

    def _check_variation(self) -> None:
        """Refuse a constant input or response, such as the growth rate of a pure trend."""
        for group in self.groups:
            posterior = group.posterior
            with np.errstate(divide="ignore", invalid="ignore"):
                scales = posterior.embedding.design(posterior.central_q).scales
            columns = zip(
                [*self.settings.input_names, "the response"],
                np.column_stack([scales.x_sd, scales.y_sd]).T,
                np.column_stack([scales.x_mean, scales.y_mean]).T,
                strict=True,
            )
            for name, sd, mean in columns:
                constant = ~(sd > 1e-10 * np.abs(mean))  # A NaN counts as constant too.
                if constant.any():
                    labels = np.array(self.layout.labels)[group.columns]
                    where = listed(labels[np.broadcast_to(constant, labels.shape)])
                    raise InputError(
                        f"{name.capitalize()} is constant for {where}, so it cannot be "
                        "standardised. Leave out that covariate or stratum, or change `transform`."
                    )
