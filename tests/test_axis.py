"""Every public function that takes series reads their index, and refuses a contradiction."""

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim import InputError, flexibility, market, planning, pricing
from cosim.flexibility import envelopes, linear, nonlinear, profiles
from cosim.pricing import local

QUARTERS = pd.date_range("2024-02-20", periods=192, freq="15min", tz="Europe/Berlin")
PRICE = pd.Series(nonlinear.excitation_signal(192, 0.25), QUARTERS)
FLAT = pd.Series(0.5, QUARTERS)
FUNCTION = nonlinear.NonlinearFunction(anticipation=nonlinear.Anticipation())
DEMAND = pd.Series(FUNCTION.predict(PRICE.to_numpy(), 0.5, 0.25).demand, QUARTERS)
RIPPLE = np.random.default_rng(0).normal(0, 0.1, 192)
RANK = nonlinear.Anticipation(0.6)(PRICE + RIPPLE)
LINEAR = linear.LinearFunction([-1, -0.5, 0], 0.25)

WITH_A_STEP = {
    "predict": lambda a, b, *step: FUNCTION.predict(a, b, *step).demand,
    "sample": lambda a, b, *step: FUNCTION.sample(a, b, *step),
    "signal": lambda a, b, *step: FUNCTION.signal(a, *step),
    "anticipation": lambda a, b, *step: (
        nonlinear.estimate_anticipation(a + RIPPLE[: len(a)], b * 0 - RANK, *step).decay
    ),
    "design_price": lambda a, b, *step: pricing.design_price(FUNCTION, a[:24], b[:24], *step).price,
    "plan_linearised": lambda a, b, *step: pricing.plan_linearised(pricing.LinearisedFunction(), 0.5, b, a, *step),
    "shifted_energy": lambda a, b, *step: flexibility.shifted_energy(a, b, *step),
    "nominal_state": lambda a, b, *step: envelopes.fit_nominal_state(a, b, *step).lags,
    "price_signal": lambda a, b, *step: planning.price_signal(a, hours=step[0] if step else None),
}
WITH_TWO_SERIES = {
    **{name: call for name, call in WITH_A_STEP.items() if name not in ("signal", "price_signal")},
    "flexibility_index": lambda a, b: flexibility.flexibility_index(a, a, b),
    "flexibility_factor": flexibility.flexibility_factor,
    "fit_linear": linear.fit_linear,
    "fit_nonlinear": nonlinear.fit_nonlinear,
    "demand": LINEAR.demand,
    "index": LINEAR.index,
    "grid_penalties": lambda a, b: linear.grid_penalties(a, a, b),
    "bill_at_mean_price": lambda a, b: pricing.bill_at_mean_price(a, b, 1),
    "combine": local.combine,
    "settle": lambda a, b: market.settle(a, b, 1, 1, 1),
    "regulating_price": lambda a, b: market.regulating_price(a, b, a),
    "respond": lambda a, b: planning.Pipes(10, 5).respond(a, b),
    "state": envelopes.RequestController().state,
}


@pytest.mark.parametrize("name", WITH_A_STEP)
def test_the_step_comes_from_the_index(name):
    call = WITH_A_STEP[name]
    arrays = PRICE.to_numpy(), DEMAND.to_numpy()
    assert np.allclose(call(PRICE, DEMAND), call(*arrays, 0.25))
    assert np.any(np.asarray(call(*arrays, 1.0)) != np.asarray(call(*arrays, 0.25)))
    with pytest.raises(InputError, match="step of 0.25 h"):
        call(PRICE, DEMAND, 1.0)


@pytest.mark.parametrize("name", WITH_TWO_SERIES)
@pytest.mark.parametrize(
    "other", [DEMAND.shift(freq="1h"), DEMAND.tz_convert("UTC").tz_localize(None)], ids=["later", "naive"]
)
def test_series_of_different_times_are_refused(name, other):
    with pytest.raises(InputError, match="different times"):
        WITH_TWO_SERIES[name](PRICE, other)


@pytest.mark.parametrize(
    "call",
    [
        LINEAR.with_step(1).demand,
        lambda price: pricing.tailor(price, LINEAR.with_step(1)),
        lambda price: pricing.tailor_causally(price, LINEAR.with_step(1)),
        market.split_baseline,
        lambda price: market.take_prices([], price),
        lambda price: profiles.search(profiles.BatteryModel(hours=1), {"soc": 0.5}, price=price),
    ],
)
def test_a_function_with_a_step_of_its_own_refuses_another(call):
    with pytest.raises(InputError, match="step of 0.25 h"):
        call(PRICE)


def test_an_index_takes_other_zones_and_absent_rows_but_not_two_resolutions():
    expected = flexibility.flexibility_index(PRICE, DEMAND, FLAT)
    assert flexibility.flexibility_index(PRICE.tz_convert("UTC"), DEMAND, FLAT) == expected
    rows = np.r_[0:50, 60:192]
    assert flexibility.flexibility_index(*(series.iloc[rows] for series in (PRICE, DEMAND, FLAT))) > 0
    with pytest.raises(InputError, match="both 0.25 h and 1 h"):
        flexibility.load_factor(DEMAND.iloc[np.r_[0:96:4, 96:192]])
    with pytest.raises(InputError, match="different orders"):
        flexibility.flexibility_factor(pd.Series([1, 2, 3]), pd.Series([3, 2, 1], [2, 1, 0]))


def test_a_fit_and_its_own_prediction_agree_at_a_quarter_of_an_hour():
    demand = pd.Series(nonlinear.NonlinearFunction(measurement_noise=0.01).sample(PRICE, 0.5), QUARTERS)
    fit = nonlinear.fit_nonlinear(PRICE, demand, 0.5, starts=1)
    error = demand - fit.function.predict(PRICE, 0.5, soc=fit.prediction.soc[0]).demand
    assert np.sqrt((error**2).mean()) == pytest.approx(fit.rmse, rel=0.01)


@pytest.mark.parametrize("header", ["use (kWh)", "use_kwh"])
def test_energy_per_row_is_not_fitted_as_a_power(header):
    pd.DataFrame({"price": PRICE, header: DEMAND / 4}).rename_axis("time").to_csv("meter.csv")
    options = {"price": "price", "demand": header, "memory": 2, "report": False}
    with pytest.raises(InputError, match="Set `values` to total"):
        cosim.fit("linear", "meter.csv", **options)
    fitted = cosim.fit("linear", "meter.csv", read={"values": "total"}, **options)
    assert fitted.summary["demand_unit"] == "kW" and np.allclose(fitted.data["demand"], DEMAND)
    with pytest.raises(InputError, match="a rate such as kW"):
        linear.fit_linear(PRICE, DEMAND / 4, demand_unit="kWh")


def test_a_linear_fit_says_that_it_never_recovers_or_goes_negative():
    rng = np.random.default_rng(0)
    price = rng.normal(size=1500)

    def warnings(response, baseline):
        demand = linear.LinearFunction(response).demand(price, baseline) + rng.normal(0, 0.05, 1500)
        return " ".join(linear.fit_linear(price, np.maximum(demand, 0), memory=12).warnings)

    assert warnings([-1, -0.5, 0.5, 0], 10) == ""
    assert "never recovers" in warnings([-1, -0.6, -0.5], 10)
    assert "negative demand" in warnings([-1, -0.5, 0.5, 0], 0.5)
