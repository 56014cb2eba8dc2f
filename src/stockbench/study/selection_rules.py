"""A study's [selection.NAME] table: the rule that narrows a grid to the runs that are compared."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from stockbench.diagnostics.checklist.lines import LINES
from stockbench.errors import require_known
from stockbench.models.settings import Count, NonNegative, Positive, Settings

Whole = Annotated[int, Field(ge=0)]


KEYS_OF_RULE = {
    "sedar87": {"without", "lowest_q", "top", "top_aggregated", "record_factor", "peels"},
    "checklist": {"without", "must_pass", "further_failures"},
}


class Rules(Settings):
    """A study's [selection.NAME] table. docs/studies.md gives the steps of each rule."""

    rule: Literal["sedar87", "checklist"] = Field(
        description='"sedar87" is SEDAR 87\'s funnel for GP-EDM. "checklist" is for sampled '
        "models: it keeps the runs that fail the fewest checks, and then those of lowest DIC."
    )
    keep: Count = Field(3, description="How many runs are kept, to be compared in full.")
    last_year: int | None = Field(
        None, description="The last year of data that the selection may see. None is all years."
    )
    without: Mapping[str, Any] = Field(
        default_factory=dict, description="Values of the grid whose runs are dropped, by setting."
    )
    lowest_q: NonNegative = Field(
        0.001, description="For sedar87: a run with any catchability below this is dropped."
    )
    top: Count = Field(
        30, description="For sedar87: how many runs go on by R2_out, and by R2_out_scaled."
    )
    top_aggregated: Whole = Field(
        5, description="For sedar87: how many of the runs with one series go on, by R2_out."
    )
    record_factor: Positive = Field(
        10, description="For sedar87: the highest MSY allowed, as a multiple of the record catch."
    )
    peels: Whole = Field(
        5, description="For sedar87: the number of peels in which MSY must also be usable."
    )
    must_pass: tuple[str, ...] = Field(
        (), description="For checklist: the codes of the checks that a run may not fail."
    )
    further_failures: Whole = Field(
        0, description="For checklist: how many more checks a run may fail than the best run does."
    )

    @field_validator("must_pass")
    @classmethod
    def _codes(cls, codes: tuple[str, ...]) -> tuple[str, ...]:
        require_known("check", codes, LINES)
        return codes

    @model_validator(mode="after")
    def _of_this_rule(self) -> Self:
        if (
            unused := self.model_fields_set
            - {"rule", "keep", "last_year"}
            - KEYS_OF_RULE[self.rule]
        ):
            raise ValueError(f"rule={self.rule!r} has no use for `{min(unused)}`")
        return self
