import numpy as np
import pandas as pd
import pytest

from cosim import InputError
from cosim.flexibility.offers import Fleet, estimate_offer
from cosim.flexibility.offers.delivery import reliable_rank
from cosim_models.appliances import replay

SIDES = ["up", "down"]


@pytest.fixture(scope="module")
def offer(make_day):
    fleet = Fleet.draw({"air_conditioner": {"count": 3}, "water_heater": {"count": 2}})
    return estimate_offer(fleet, make_day(50 + np.arange(24), 20, 20), blocks=2, hot_water=8)


@pytest.mark.parametrize("rule, outdoor, change", [("outdoor", (5, 19), -4), ("free", (15, 30), 6)])
def test_delivery_on_another_day_is_what_the_devices_deliver(make_case, rule, outdoor, change):
    fleet, day, draws = make_case(2, outdoor=outdoor, step="30min")
    offer = estimate_offer(fleet, day, blocks=2, step="1h", hot_water=draws, mode_rule=rule, gap=0.5)
    actual = {"outdoor_temperature": day["outdoor_temperature"] + change, "hot_water": draws[::-1]}
    calls = replay(offer, **actual)
    expected = offer.delivered(**actual).stack().reindex(calls.index)
    assert calls["delivered"].to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-7)
    assert (calls["delivered"] < calls["offered"] - 0.1).any()
    assert offer.delivered().to_numpy() == pytest.approx(offer.power[SIDES].to_numpy(), abs=1e-7)


def test_a_room_at_its_limit_draws_the_extra_heat_loss_of_a_colder_day(make_day):
    flat = Fleet.draw({"air_conditioner": {"initial_temperature": "20 degC"}})
    paid_down = estimate_offer(flat, make_day(50, 1, np.where(np.arange(24) == 20, 60, 0), outdoor=10), gap=1e-5)
    # So cold that the room is at its limit before the call: the unit sheds nothing, and draws 150 W/K * 40 K / 3.2.
    shed = paid_down.delivered(outdoor_temperature=-20)["down"].iloc[20]
    assert shed == pytest.approx(paid_down.power["schedule"].iloc[20] - 0.15 * 40 / 3.2, abs=1e-6)


def test_the_ranks_are_those_of_the_tables_of_wilks_limits():
    # The least samples for 95 % at 95 % confidence, of first to fifth order.
    for rank, days in enumerate([59, 93, 124, 153, 181], 1):
        assert reliable_rank(days, 0.95, 0.95) == rank
        assert rank == 1 or reliable_rank(days - 1, 0.95, 0.95) == rank - 1
    with pytest.raises(InputError, match="needs 59 days, not 58"):
        reliable_rank(58, 0.95, 0.95)


def test_firm_offers_hold_on_fresh_days_where_the_plain_ones_do_not(offer):
    rng = np.random.default_rng(0)
    days = [
        offer.delivered(outdoor_temperature=rng.normal(10, 2), hot_water=rng.exponential(8, (24, 2)))
        for _ in range(160)
    ]

    def kept(made):
        power = made.power[SIDES].to_numpy()
        return (np.array(days[80:]) >= power - 1e-9)[:, power > 0].mean()

    careful, bold = (offer.firm(days[:80], level) for level in (0.9, 0.5))
    assert kept(offer) < 0.6 < 0.9 <= kept(careful) and 0.5 <= kept(bold) < kept(careful)
    assert 0 < careful.revenue < bold.revenue < offer.revenue
    assert careful.revenue == pytest.approx(careful.energy[SIDES].sum() * 20 / 1000)
    assert careful.gap > offer.gap and offer.reliability is None
    assert replay(careful)["kept"].all()


def test_days_that_do_not_fit_are_refused(offer):
    at_noon = pd.Series(10.0, pd.date_range("2020-01-01 12:00", periods=24, freq="1h"))
    for keys, message in [
        ({"outdoor_temperature": np.ones(23)}, "23 rows"),
        ({"outdoor_temperature": 283}, "Give it in degC"),
        ({"outdoor_temperature": at_noon}, "from local midnight"),
        ({"outdoor_temperature": at_noon.shift(-12, freq="1h").shift(1)}, "no number"),
        ({"hot_water": np.ones((24, 3))}, "has the shape"),
        ({"hot_water": -1}, "negative"),
    ]:
        with pytest.raises(InputError, match=message):
            offer.delivered(**keys)
    with pytest.raises(InputError, match="such as 0.95, not 95"):
        offer.firm([offer.delivered()] * 60, 95)
    with pytest.raises(InputError, match=r"delivered\[59\]"):
        offer.firm([offer.delivered()] * 59 + [offer.delivered()[1:]], 0.95)
