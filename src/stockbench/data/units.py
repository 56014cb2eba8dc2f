"""The labels of a stock's units, and converting its unit of catch."""

import re
from dataclasses import dataclass

from stockbench.errors import InputError

MULTIPLES = {"hundred": 1e2, "thousand": 1e3, "million": 1e6, "billion": 1e9}
KILOGRAMS = {
    r"lbs?|pounds?": 0.45359237,
    r"kg|kilograms?": 1.0,
    r"t|mt|tonnes?|metric tons?": 1e3,
    r"kt|kilotonnes?": 1e6,
}
MASS = re.compile(
    rf"(?P<count>[1-9]\d*(,\d{{3}})*(\.\d+)?)?\s*((?P<multiple>{'|'.join(MULTIPLES)})s?\s+(of\s+)?)?"
    rf"(?P<base>{'|'.join(KILOGRAMS)})(?P<rest>[\s,].*)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Units:
    """Labels for tables and figures. Biomass is in the unit of catch."""

    index: str = ""
    catch: str = ""

    def catch_in(self, unit: str | None) -> tuple[float, str]:
        """What to multiply a catch by to have it in this unit, and its label then."""
        if unit is None or unit == self.catch:
            return 1.0, self.catch
        if not self.catch:
            raise InputError(f"The catch has no unit to convert to {unit!r}. State it in `units`.")
        (own, what), (wanted, said) = _mass(self.catch), _mass(unit)
        return own / wanted, unit.strip() + ("" if said else what)


def _mass(unit: str) -> tuple[float, str]:
    """In kilograms, and any words that follow, such as " of tails"."""
    found = MASS.fullmatch(str(unit).strip())
    # "Mt" may be megatonnes, and "t x 1000" hides a factor in the words that follow.
    scaled = found and re.search(rf"\d|{'|'.join(MULTIPLES)}", found["rest"] or "", re.IGNORECASE)
    if not found or found["base"] == "Mt" or scaled:
        raise InputError(
            f"The unit {unit!r} cannot be converted. Write it as a mass, such as 'tonnes', "
            "'thousand t', 'kg', 'million lb' or '10 million lb of tails'."
        )
    base = next(kg for names, kg in KILOGRAMS.items() if re.fullmatch(names, found["base"].lower()))
    count = float((found["count"] or "1").replace(",", ""))
    return count * MULTIPLES.get((found["multiple"] or "").lower(), 1) * base, found["rest"] or ""
