"""How the fitted function responds to each of its inputs."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stockbench.errors import InputError, require_known
from stockbench.models.edm.regression.estimation import Estimate

LEVELS = {"low": 0.1, "high": 0.9}
"""The quantiles of a stratum's observed values at which an input can be held."""


def conditionals(estimate: Estimate, at: Mapping[str, str | float], points: int) -> pd.DataFrame:
    problem = estimate.problem
    names = problem.settings.input_names
    covariates = list(problem.settings.covariates or {})
    require_known("input or covariate", at, [*names, *covariates])
    variables = names[: problem.settings.lags] + [name for name, _ in problem.settings.terms]
    tables = []
    for group, solution in zip(problem.groups, estimate.at_mode, strict=True):
        design, scales = solution.design, solution.design.scales
        observed = np.where(solution.embedding.complete[..., None], design.raw_inputs, np.nan)
        held = np.nanmean(observed, axis=0)
        for k, (name, variable) in enumerate(zip(names, variables, strict=True)):
            level = at.get(name, at.get(variable))
            if isinstance(level, str):
                if level not in LEVELS:
                    raise InputError(f"Hold {name} at 'low', 'high' or a number, not {level!r}.")
                held[:, k] = np.nanquantile(observed[..., k], LEVELS[level], axis=0)
            elif level is not None:
                held[:, k] = level
        labels = [problem.layout.labels[column] for column in group.columns]
        for k, name in enumerate(names):
            raw = np.tile(held, (points, 1, 1))
            low, high = np.nanmin(observed[..., k], axis=0), np.nanmax(observed[..., k], axis=0)
            raw[..., k] = np.linspace(low, high, points)
            mean, variance = solution.process.moments(scales.inputs(raw))
            columns = {
                "input": name,
                "stratum": np.repeat(labels, points),
                "value": raw[..., k].ravel("F"),
                "response": scales.response(mean, raw).ravel("F"),
                "sd": (np.sqrt(variance) * scales.y_sd).ravel("F"),
            }
            tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def relevance(estimate: Estimate) -> pd.DataFrame:
    problem, tables = estimate.problem, []
    for group, solution, names in zip(
        problem.groups, estimate.at_mode, estimate.names, strict=True
    ):
        phi = solution.kernel.phi
        columns = {
            "input": problem.settings.input_names,
            "phi": phi,
            "share": phi / phi.sum() if phi.any() else phi,
            "relevant": phi.round(2) > 0,
        }
        if len(problem.groups) > 1:
            columns = {"stratum": problem.layout.labels[group.columns[0]], **columns}
        tables.append(pd.DataFrame(columns, pd.Index(names[: len(phi)], name="name")))
    return pd.concat(tables)
