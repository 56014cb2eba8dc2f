"""Which cautions reach the first screen and the terminal."""

import numpy as np
import pytest
from support import stock_of

import stockbench as sb
from stockbench.models.production.problem import prepare
from stockbench.reports.text import cautions

LEANS = "The answer leans on the priors, which are defaults."
NO_MSY = (
    "MSY is unusable: the index does not respond to the catch, so the stock's size is not "
    "identified. State what is known of q with `mean_harvest_rate` or `catchability`."
)
INDEX = np.exp(np.sin(2 * np.arange(20)))


def headlines_with(*warnings):
    """Return the headlines of a comparison whose second model gave these warnings."""
    models = {"walk": sb.RandomWalk(), "model": sb.RandomWalk()}
    result = sb.compare(models, stock_of(INDEX), 2, 1)
    result.runs["model"].warnings = {message: ["all years"] for message in warnings}
    assert any("walk does not follow" in line.sentence for line in cautions.all_cautions(result))
    return cautions.headlines(result)


def test_invented_catch_and_a_missing_msy_are_shown_whole_beside_a_leaning_answer():
    catch = np.where(np.isin(np.arange(20), [3, 4, 5]), np.nan, 10)
    model = sb.SurplusProduction(missing_catch="interpolate")
    (filled,) = prepare(model, stock_of(INDEX, catch)).cautions
    assert headlines_with("Slight.", NO_MSY, filled, LEANS) == [
        f"model: {LEANS}",
        f"model: {filled}",
        f"model: {NO_MSY} (1 more caution in the report)",
    ]


def test_the_random_walks_failed_checks_are_left_off():
    assert headlines_with() == ["No model but a baseline failed a check or gave a caution."]


@pytest.mark.parametrize("first", ["It is 0.5 too high.", f"It is {'very ' * 40}long."])
def test_a_long_caution_is_cut_at_the_end_of_a_sentence(first):
    assert headlines_with(f"{first} Then {'more ' * 40}follows.") == [f"model: {first}"]
