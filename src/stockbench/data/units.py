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
    """The units of a stock's data, as labels for tables and figures.

    Parameters
    ----------
    index : str
        The unit of the survey index, such as "kg/tow".
    catch : str
        The unit of the catch, such as "tonnes". Biomass is in this unit too.
    """

    index: str = ""
    catch: str = ""

    def catch_in(self, unit: str | None) -> tuple[float, str]:
        """Find how to convert the catch to another unit of mass.

        Parameters
        ----------
        unit : str or None
            Such as "tonnes", "thousand t" or "million lb". None keeps the present unit.

        Returns
        -------
        factor : float
            What to multiply a catch by.
        label : str
            The new unit. It keeps words such as "of tails", unless `unit` has its own.

        Raises
        ------
        InputError
            If either unit is not a known mass.
        """
        if unit is None or unit == self.catch:
            return 1.0, self.catch
        if not self.catch:
            raise InputError(f"The catch has no unit to convert to {unit!r}. State it in `units`.")
        old_kilograms, old_suffix = _mass(self.catch)
        new_kilograms, new_suffix = _mass(unit)
        label = unit.strip() if new_suffix else unit.strip() + old_suffix
        return old_kilograms / new_kilograms, label


def _mass(unit: str) -> tuple[float, str]:
    """Return the unit in kilograms, and any words that follow it, such as " of tails"."""
    match = MASS.fullmatch(str(unit).strip())
    suffix = (match["rest"] or "") if match else ""
    # "Mt" may be megatonnes, and "t x 1000" hides a factor in the words that follow.
    hides_factor = re.search(rf"\d|{'|'.join(MULTIPLES)}", suffix, re.IGNORECASE)
    if not match or match["base"] == "Mt" or hides_factor:
        raise InputError(
            f"The unit {unit!r} cannot be converted. Write it as a mass, such as 'tonnes', "
            "'thousand t', 'kg', 'million lb' or '10 million lb of tails'."
        )
    base = next(kg for names, kg in KILOGRAMS.items() if re.fullmatch(names, match["base"].lower()))
    count = float((match["count"] or "1").replace(",", ""))
    return count * MULTIPLES.get((match["multiple"] or "").lower(), 1) * base, suffix
