import numpy as np
import pytest

from cosim import InputError
from cosim.market import expected_premium, fit_bids, spot_outlooks, take_prices


def test_bids_for_a_pump_buy_its_hours_at_prices_not_seen_before():
    prices = np.random.default_rng(0).uniform(10, 50, (24, 41))
    demands = 20 + 30.0 * (prices.argsort(axis=0).argsort(axis=0) < 8)
    bids = fit_bids(prices[:, :40], demands[:, :40])
    bought = take_prices(bids.orders(), prices[:, 40]).schedule()
    assert bought == pytest.approx(demands[:, 40], abs=0.5)


def test_one_outlook_is_bought_hour_by_hour():
    bids = fit_bids([[30], [10], [20]], [[1], [-2], [3]])
    assert take_prices(bids.orders(), [5, 50, 7]).schedule() == pytest.approx([1, -2, 3])


@pytest.mark.parametrize("wrong", [{"demands": [[1, 2]]}, {"weights": [1, 0]}, {"prices": [[1, np.nan], [1, 1]]}])
def test_bad_outlooks_are_refused(wrong):
    with pytest.raises(InputError):
        fit_bids(**{"prices": np.ones((2, 2)), "demands": np.ones((2, 2))} | wrong)


def test_outlooks_repeat_earlier_days_from_the_last_price():
    known = np.array([1.0, 2, 3, 4, 5, 6])
    outlooks = spot_outlooks(known, steps_per_day=2, steps=3, days=2)
    fading = np.exp([0, -0.5, -1])
    assert outlooks[:, 0] == pytest.approx([5, 6, 5] + (6 - 4) * fading)
    assert outlooks[:, 1] == pytest.approx([3, 4, 5] + (6 - 2) * fading)


def test_a_premium_fades_as_the_chain_that_made_it():
    flips = np.random.default_rng(0).random(20_000) < 0.2
    known = np.append(10.0 * (np.cumsum(flips) % 2), 10)
    assert expected_premium(known, 3, age=2) == pytest.approx(5 + 5 * 0.6 ** np.arange(2, 5), abs=0.2)
    assert not expected_premium(np.zeros(0), 3).any()
