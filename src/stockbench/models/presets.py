"""The ready sets of models. This is the only file that names each platform's class.

A new model joins `model_classes`, so that study files and stored results can name it, and
`DEFAULT_MAKERS` if it belongs in the default set.
"""

from collections.abc import Callable
from typing import Any

from stockbench.data import Stock, white_shrimp
from stockbench.errors import InputError
from stockbench.models.assessment import Assessment
from stockbench.models.baselines import RandomWalk
from stockbench.models.dlm import AgeDLM, IndexDLM
from stockbench.models.dlm.defaults import default_model as default_dlm
from stockbench.models.edm import GPEDM
from stockbench.models.edm.defaults import default_model as default_edm
from stockbench.models.local_level import LocalLevel
from stockbench.models.planb import PlanBSmooth
from stockbench.models.priors import RESILIENCE
from stockbench.models.production import LogNormal, Range, SurplusProduction
from stockbench.models.production.defaults import default_model as default_production
from stockbench.models.settings import as_plain

DEMO_NOTES = {
    "edm": [
        "This is SEDAR 87's chosen run, with its q fixed. That q was estimated, and the run "
        "chosen, from all years, so these hindcasts have seen the future in a way that the other "
        "models' have not. With the index rounded as it is printed, the published q for Large, "
        "0.021, would leave a negative escapement in one year, so 0.020 is used."
    ],
    "spm": [
        "The prior on K runs from the record catch, taken in 2006, to ten times that. "
        "SEDAR 87's own JABBA runs used another index, and landings from 1960."
    ],
    "stage_dlm": [
        "Shrimp pass through these sizes within a year, so here the stage model is a statistical "
        "link, not a cohort model."
    ],
}
DEMO_CHOSEN_ON = {"edm": 2022}
"""By model, the last year of the data from which its settings were chosen."""
RANDOM_WALK, NEEDS_STRATA = "random_walk", "stage_dlm"
DEFAULT_MAKERS: dict[str, Callable[[Stock, str | None], Assessment]] = {
    "edm": default_edm,
    "spm": default_production,
    "index_dlm": default_dlm,
    NEEDS_STRATA: lambda *_: AgeDLM(),
    "local_level": lambda *_: LocalLevel(),
    RANDOM_WALK: lambda *_: RandomWalk(),
}
"""By name, a function that makes each default model for a stock and its resilience."""


def model_classes() -> dict[str, type[Assessment]]:
    """Return the classes that a study file or a stored result can name."""
    kinds = (GPEDM, SurplusProduction, IndexDLM, AgeDLM, PlanBSmooth, LocalLevel, RandomWalk)
    return {kind.__name__: kind for kind in kinds}


def demo_study() -> dict[str, Any]:
    models = {
        name: {
            "model": model,
            "notes": DEMO_NOTES.get(name, []),
            "chosen_on": DEMO_CHOSEN_ON.get(name),
        }
        for name, model in demo_models().items()
    }
    return {"data": white_shrimp(), "models": models, "diagnostics": {"peels": 10}}


def demo_models() -> dict[str, Assessment]:
    """Return SEDAR 87's models, as far as its printed data allow, with the DLMs beside them."""
    return {
        "edm": GPEDM(
            lags=4,
            transform="gr2",
            scaling="local",
            linear_prior=True,
            q={"Small": 3.767, "Medium": 0.627, "Large": 0.020},
        ),
        "spm": SurplusProduction(
            curve="pella",
            bmsy_k=0.4,
            shape_cv=0.3,
            r=Range(0.2, 0.8),
            K=Range(8.49, 84.9),
            psi=LogNormal(0.9, cv=0.25),
            catch_cv=0.1,
            min_obs_error=0.1,
            q_prior="uniform",
        ),
        "index_dlm": IndexDLM(trend="random_walk"),
        "stage_dlm": AgeDLM(stages=("Small", "Medium", "Large")),
        "random_walk": RandomWalk(),
    }


def suitable_models(
    stock: Stock, resilience: str | None = None
) -> tuple[dict[str, Assessment], dict[str, str]]:
    """Return the default models that suit these data, and why each of the others does not."""
    models, unsuited = {}, {}
    for name, make in DEFAULT_MAKERS.items():
        try:
            if name == "spm" and not stock.has_catch:
                raise InputError("The data have no catch.")
            model = make(stock, resilience)
            if stock.calendar.per_year > 1 and model.seasonal_data == "pooled":
                raise InputError(
                    "The data are seasonal, and it needs years. To use it, list it in a study "
                    "file's [models]. All models are then scored by year."
                )
            model.check(stock)
            models[name] = model
        except InputError as error:
            unsuited[name] = str(error)
    return models, unsuited


def default_name(model: Assessment, stock: Stock) -> str | None:
    """Return the name of the default model that has this class and these settings, if any has."""
    for name, make in DEFAULT_MAKERS.items():
        if type(make(stock, None)) is type(model):
            defaults = (make(stock, resilience) for resilience in (None, *RESILIENCE))
            if as_plain(model) in map(as_plain, defaults):
                return name
    return None


def random_walk() -> Assessment:
    return RandomWalk()


def default_peels(stock: Stock) -> int:
    """Return ten, or a quarter of the length of a shorter series."""
    return max(1, min(10, int(stock.total().index.notna().any(axis=1).sum()) // 4))
