import numpy as np
import pytest

import cosim

BATTERY = {"type": "battery", "control": {"type": "external"}, "inputs": {"setpoint": "manager.battery_setpoint"}}


def run(manager, series, start="2017-01-09", duration="1d", zone="UTC", **battery):
    manager = {"type": "demand_side_manager", **manager, "inputs": {"battery_soc": "b.soc"} | manager["inputs"]}
    time = {"start": start, "duration": duration, "step": "1h", "zone": zone}
    components = {"manager": manager, "b": BATTERY | battery}
    return cosim.run({"time": time, "series": series, "components": components}, out="out", report=False)


def test_the_shipped_devices_follow_the_profile_exactly_and_save():
    results = cosim.run(
        "demand-side-manager", out="out", report=False, set={"time.duration": "2d", "manager.width": 50}
    )
    power = results["battery.power"] + results["chp.power"]
    assert power.to_numpy() == pytest.approx(results["manager.profile"].to_numpy())
    for component in results.metrics["components"].values():
        assert max(component["violations"].values()) < 1e-9
    assert results.metrics["saving"] > 0


def test_each_member_meets_a_target_within_its_own_limits(series_file):
    target = np.tile([2.0, -2.0], 24)
    limits = {"count": 2, "max_power": ["5 kW", "1 kW"]}
    manager = {"count": 2, "battery": {"max_power": limits["max_power"]}, "objective": "target"}
    results = run(manager | {"inputs": {"target": "t"}}, {"t": series_file("t", target, "kW")}, **limits)
    assert results["b.power"].to_numpy() == pytest.approx(np.outer(target[:24], [1, 0.5]))


def test_it_plans_at_local_midnight_across_a_change_of_clocks(monkeypatch):
    from cosim_models.parties import demand_side_manager as module

    lengths, search = [], module.search
    monkeypatch.setattr(module, "search", lambda *a, **k: lengths.append(len(k["price"])) or search(*a, **k))
    manager = {"battery": {}, "look_ahead": 0, "inputs": {"price": "p"}}
    run(manager, {"p": {"example": "price"}}, "2017-10-28 18:00", "36h", "Europe/Copenhagen")
    assert lengths == [6, 25, 24]


@pytest.mark.parametrize(
    ("known", "message"), [({}, "either by `model`"), ({"battery": {"actions": 4}}, "odd number of actions")]
)
def test_mistakes_are_named(known, message):
    with pytest.raises(cosim.InputError, match=message):
        run(known | {"inputs": {"price": 1}}, {})
