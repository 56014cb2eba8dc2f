"""Faults of a study that would otherwise be found only after hours of fitting."""

from stockbench.errors import InputError, reading
from stockbench.study.design import HindcastDesign
from stockbench.study.grids import Family
from stockbench.study.reading import Case, Study


def require_runnable(study: Study) -> None:
    """Raise an InputError for any fault that does not need a fit to be found."""
    for name, case in study.cases.items():
        with reading(f"[stocks.{name}]" if name else None):
            _require_distinct_runs(case)
            design = case.design(study.seed)
            # Each of these raises if it cannot be worked out.
            with reading("[advice]"):
                _ = case.catches
            with reading("[report]"):
                case.stock.units.catch_in(study.report.unit)
            _ = design.origins
            for family in case.families:
                _require_selectable(family, design)


def _require_distinct_runs(case: Case) -> None:
    names: set[str] = set()
    for family in case.families:
        aggregations = set()
        for cell in family.cells():
            model_run = cell.model_run
            if model_run.name in names:
                raise InputError(
                    f"Two runs are named {model_run.name!r}. Remove the repeated value from the "
                    "grid, or give the values labels of their own in a table."
                )
            names.add(model_run.name)
            if model_run.aggregation not in aggregations:
                aggregations.add(model_run.aggregation)
                with reading(f"The aggregation of {model_run.name}"):
                    model_run.aggregation.apply(case.stock)
                if model_run.aggregation.annual and case.diagnostics.annual is False:
                    raise InputError(
                        f"{model_run.name} works on years, so `annual` cannot be false."
                    )
        if family.rules and family.rules.rule == "checklist" and len(aggregations) > 1:
            raise InputError(
                f"[selection.{family.name}]: DIC ranks models only on one set of data, and this "
                "grid has several aggregations. Give each its own model."
            )


def _require_selectable(family: Family, design: HindcastDesign) -> None:
    if not (rules := family.rules):
        return
    with reading(f"[selection.{family.name}]"):
        seen = design.until(rules.last_year)
        if rules.rule == "checklist":
            _ = seen.origins
        elif not seen.stock.has_catch:
            raise InputError("rule='sedar87' judges catchability and MSY, so it needs a catch.")
