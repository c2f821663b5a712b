from dataclasses import replace

import numpy as np
import pytest

from cosim import InputError
from cosim.flexibility.nonlinear import Anticipation, NonlinearFunction
from cosim.pricing import design_price

FUNCTION = NonlinearFunction(demand_range=(0, 200), price_range=(10, 50), alpha=(-0.07, 0.88, -0.88, 1))
HOURS = np.arange(24)
BASELINE = 80 + 20 * np.sin(HOURS / 4)
PRICE = 30 + 10 * np.sin(HOURS * 2 * np.pi / 12)


def test_the_price_behind_a_demand_is_found_again():
    target = FUNCTION.predict(PRICE, BASELINE, soc=0.3).demand
    design = design_price(FUNCTION, target, BASELINE, soc=0.3, moderation=0)
    assert design.price == pytest.approx(PRICE, abs=0.01)


@pytest.mark.parametrize("change", [{"anticipation": Anticipation()}, {"delay": 1.5, "lag": 0.5}])
def test_the_design_goes_through_anticipation_delay_and_lag(change):
    function = replace(FUNCTION, **change)
    target = function.predict(PRICE, BASELINE).demand
    design = design_price(function, target, BASELINE, fixed=PRICE[:5])
    assert design.price[:5] == pytest.approx(PRICE[:5])
    assert design.demand == pytest.approx(function.predict(design.price, BASELINE).demand)
    assert design.rmse < 0.03 * np.std(target - BASELINE)


def test_a_target_out_of_reach_gets_prices_in_range_and_is_reported():
    design = design_price(FUNCTION, np.full(96, 190.0), 80, 0.25, soc=0.5)
    assert design.price.min() >= 10 and design.price.max() <= 50
    assert np.ptp(design.price.reshape(24, 4), axis=1).max() == 0
    assert design.rmse >= 110 - 0.5 * FUNCTION.capacity * 200 / 24


def test_moderation_pulls_the_price_to_the_shape_of_the_reference():
    assert design_price(FUNCTION, BASELINE, BASELINE, reference=PRICE + 100, moderation=100).price == pytest.approx(
        PRICE, abs=0.05
    )


@pytest.mark.parametrize("wrong", [{"target": [np.nan] * 24}, {"baseline": [80] * 23}, {"fixed": PRICE}, {"soc": 2}])
def test_bad_arguments_are_refused(wrong):
    with pytest.raises(InputError):
        design_price(FUNCTION, **{"target": BASELINE, "baseline": BASELINE} | wrong)


def test_a_relative_reference_gives_the_same_design_at_any_level():
    def design(factor, relative):
        return design_price(FUNCTION, BASELINE, BASELINE, reference=factor * PRICE, moderation=0.6, relative=relative)

    assert design(7, True).price == pytest.approx(design(1, True).price)
    assert design(1, True).price == pytest.approx(design(1, False).price, abs=0.5)
    assert design(7, False).rmse > 2 * design(7, True).rmse
