from itertools import groupby, product

import numpy as np
import pytest

import cosim
from cosim_models.devices.chp.commitment import LEVELS, Plan, should_run, solve

TANK = {"type": "hot_water_tank", "capacity": "18 kWh", "heater_power": 0, "standby_loss": 0, "self_discharge": 0}
EXTERNAL = {"type": "external"}


def run(chp, duration, series=None, step="15min", demand="2 kW", **keys):
    inputs = {"tank_soc": "tank.soc", "tank_capacity": "tank.capacity", "heat_demand": demand}
    components = {
        "chp": {"type": "chp", **chp, "inputs": inputs | chp.get("inputs", {})},
        "tank": {**TANK, "count": chp.get("count", 1), "inputs": {"heat": "chp.heat", "heat_demand": demand}},
    }
    time = {"start": "2017-01-09", "duration": duration, "step": step, "zone": "UTC"}
    return cosim.run({"time": time, "series": series or {}, "components": components, **keys}, out="out", report=False)


def test_minimum_times_come_before_the_setpoint(series_file):
    series = {"s": series_file("s", [-6, 0, 0, 0, -6, -6, -6], "kW", step="15min")}
    results = run({"min_on_time": "45min", "control": EXTERNAL, "inputs": {"setpoint": "s"}}, "105min", series)
    assert results["chp.power"][0].tolist() == [-6, -6, -6, 0, 0, -6, -6]
    assert results["chp.rejected_power"][0].tolist() == [0, 6, 6, 0, 6, 0, 0]
    assert results["chp.locked"][0].tolist()[:5] == pytest.approx([0, 0.5, 0.25, 0, 0.25])
    assert results["chp.starts"][0].sum() * 0.25 == 2


def test_ramps_are_linear_and_may_span_steps(series_file):
    series = {"s": series_file("s", [-6, -6, -6, 0, 0], "kW", step="15min")}
    chp = {"electric_ramp_time": "30min", "control": EXTERNAL, "inputs": {"setpoint": "s"}}
    results = run(chp, "75min", series)
    assert results["chp.power"][0].tolist() == pytest.approx([-1.5, -4.5, -6, -4.5, -1.5])
    assert results["chp.heat"][0].tolist() == pytest.approx([6 * 14 / 15, 6, 6, 6 / 15, 0])
    assert results["chp.fuel"][0].iloc[2] == pytest.approx(12 / 0.9)


@pytest.mark.parametrize("step", ["5min", "1h", "6h"])
def test_heat_led_cycles_as_the_heat_balance_says_at_any_step(step):
    results = run({"heat_ramp_time": 0}, "4d", step=step)
    period = 0.6 * 18 / (6 - 2) + 0.6 * 18 / 2
    assert results["chp.starts"][0].mean() * 96 == pytest.approx(96 / period, abs=1)
    assert results["tank.soc"][0].between(0.245, 0.855).all()


@pytest.mark.parametrize("seed", range(4))
def test_the_commitment_is_the_cheapest_of_all_schedules(seed):
    rng = np.random.default_rng(seed)
    costs, drains = rng.uniform(-1, 1, 11), rng.integers(1, 4, 11) / 40
    sums = [np.append(0, np.cumsum(values)) for values in (costs, drains)]
    plan = Plan(*sums, 0.1, 0.1, (2, 3), np.full(12, 0.3), np.full(12, 0.7), np.zeros((12, 2, LEVELS)))
    solve(plan)

    def cost(schedule):
        runs = [(mode, len(list(group))) for mode, group in groupby([0, 0, *schedule])]
        within = (abs(np.cumsum(0.1 * np.array(schedule) - drains)) < 0.2001).all()
        allowed = within and all(length >= 2 + mode for mode, length in runs[:-1])
        return costs @ schedule + 0.1 * sum(mode for mode, _ in runs) if allowed else np.inf

    chosen = []
    while (t := len(chosen)) < 11:
        on = bool(chosen and chosen[-1])
        wanted = should_run(plan, t, 0.5 + 0.1 * sum(chosen) - sums[1][t], on)
        chosen += [int(wanted)] * (1 if wanted == on else 2 + wanted)
    assert cost(chosen[:11]) == pytest.approx(min(map(cost, product((0, 1), repeat=11))))


def test_price_led_beats_its_baseline_which_is_heat_led():
    series, flexibility = {"p": {"example": "price"}}, {"penalty": "p", "demand": "chp.power"}
    heat_led = run({}, "7d", step="1h")["chp.power"].to_numpy()
    results = run({"control": {"type": "empc"}, "inputs": {"price": "p"}}, "7d", series, "1h", flexibility=flexibility)
    assert results.baseline["chp.power"].to_numpy() == pytest.approx(heat_led)
    assert results.metrics["saving"] > 0.08 * -results.metrics["baseline_cost"]
    assert not any(results.metrics["components"]["tank"]["violations"].values())


def test_price_led_meets_the_demand_under_a_nearly_flat_tariff():
    tariff = [{"from": "p", "scale": 1e-3}, "300 EUR/MWh"]
    results = run({"control": {"type": "empc"}, "inputs": {"price": tariff}}, "2d", {"p": {"example": "price"}}, "1h")
    assert results["tank.soc"][0].between(0.2, 0.9).all()


def test_outages_stop_it_for_their_share_of_the_time():
    chp = {"count": 100, "outages": {"mean_uptime": "16h", "mean_downtime": "4h"}, "min_off_time": 0}
    results = run(chp | {"control": EXTERNAL, "inputs": {"setpoint": "-6 kW"}}, "10d", step="4h")
    outage = results["chp.outage"].to_numpy()
    assert outage.mean() == pytest.approx(0.2, rel=0.1)
    assert results["chp.power"].to_numpy() == pytest.approx(-6 * (1 - outage))
