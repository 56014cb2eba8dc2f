"""What a refused setting says."""

import re
import tomllib

import pytest

import stockbench as sb


@pytest.mark.parametrize(
    ("model", "name"),
    [
        *((sb.GPEDM, name) for name in ("mean_harvest_rate", "catchability", "r")),
        *((sb.SurplusProduction, name) for name in ("r", "K", "psi", "process_prior")),
        (sb.SurplusProduction, "status_priors"),
    ],
)
def test_a_number_in_place_of_a_prior_gets_examples_that_work(model, name):
    with pytest.raises(sb.InputError) as refusal:
        model(**{name: 0.2})
    examples = re.search(rf"{name}=(\[?sb\..*) in Python, or (.*) in TOML", str(refusal.value))
    assert model(**{name: eval(examples[1])}) == model(**tomllib.loads(examples[2]))
