"""A study's [selection.NAME] table: the rule that narrows a grid to the runs that are compared."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from stockbench.diagnostics.checklist.lines import LINES
from stockbench.errors import require_known
from stockbench.models.settings import Count, NonNegative, Positive, Settings

Whole = Annotated[int, Field(ge=0)]


OF_RULE = {
    "sedar87": {"without", "lowest_q", "top", "top_aggregated", "record_factor", "peels"},
    "checklist": {"without", "must_pass", "further_failures"},
}


class Rules(Settings):
    """docs/studies.md has the step that each one sets."""

    rule: Literal["sedar87", "checklist"]
    keep: Count = 3
    last_year: int | None = None
    without: Mapping[str, Any] = Field(default_factory=dict)
    lowest_q: NonNegative = 0.001
    top: Count = 30
    top_aggregated: Whole = 5
    record_factor: Positive = 10
    peels: Whole = 5
    must_pass: tuple[str, ...] = ()
    further_failures: Whole = 0

    @field_validator("must_pass")
    @classmethod
    def _codes(cls, codes: tuple[str, ...]) -> tuple[str, ...]:
        require_known("check", codes, LINES)
        return codes

    @model_validator(mode="after")
    def _of_this_rule(self) -> Self:
        if stray := self.model_fields_set - {"rule", "keep", "last_year"} - OF_RULE[self.rule]:
            raise ValueError(f"rule={self.rule!r} has no use for `{min(stray)}`")
        return self
