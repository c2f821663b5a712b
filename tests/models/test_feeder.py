import numpy as np
import pytest

import cosim

pytest.importorskip("pandapower")


def test_a_branched_feeder_equals_a_backward_forward_sweep(series_file):
    first = series_file("first", [20.0, -30.0, 70.0], "kW")
    feeder = {"type": "feeder", "count": 3, "upstream": [-1, 0, 0], "length": "200 m", "power_factor": 1}
    feeder |= {"transformer_rating": "100 kVA", "inputs": {"power": {"each": ["5 kW", "first", "30 kW"]}}}
    time = {"start": "2017-01-09", "duration": "3h"}
    results = cosim.run({"time": time, "series": {"first": first}, "components": {"f": feeder}}, report=False)

    # Per unit of 100 kVA and 400 V, which is 1.6 ohm. The cable has 0.208 + 0.08j ohm/km and carries 270 A.
    line, transformer = (0.208 + 0.08j) * 0.2 / 1.6, 0.04 * (1 + 8**0.5 * 1j) / 3
    for row, load in enumerate([20, -30, 70]):
        voltage, power = np.ones(3, complex), np.array([5, load, 30]) / 100
        for _ in range(50):
            current = np.conj(power / voltage)
            top = 1 - (transformer + line) * current.sum()
            voltage = np.array([top, top - line * current[1], top - line * current[2]])
        assert results["f.voltage"].iloc[row].to_numpy() == pytest.approx(abs(voltage), abs=1e-5)
        assert results["f.transformer_loading"][0].iloc[row] == pytest.approx(abs(current.sum()), abs=1e-4)
        assert results["f.line_loading"][1].iloc[row] == pytest.approx(abs(current[1]) * 144.34 / 270, abs=1e-4)
    assert results["f.loading"][1].iloc[1] < 0 < results["f.loading"][2].iloc[1]
    assert results.metrics["components"]["f"]["violations"] == {"overload": 1, "voltage_violation": 1}


def test_a_feeder_that_is_no_tree_is_refused_before_the_run():
    with pytest.raises(cosim.InputError, match="upstream.*give 12 numbers"):
        cosim.check("congestion", set={"spot_feeder.upstream": [-1, 1]})


def test_local_prices_remove_the_peak_that_the_spot_price_makes():
    def run(changes):
        common = {"time.duration": "8d", "flexibility": None, "report": []}
        results = cosim.run("congestion", set=common | changes, report=False, fuse=True)
        power = results.total("local_homes.power") + results.total("local_batteries.power")
        return results, results["local_feeder.highest_loading"][0], power @ results["spot"][0]

    results, local, cost = run({})
    spot = results["spot_feeder.highest_loading"][0]
    assert local.max() < 1 < spot.max()
    assert results["local_feeder.lowest_voltage"][0].min() > 0.95 > results["spot_feeder.lowest_voltage"][0].min()

    unwarned = {"operator.precaution": 0, "operator.min_signal": 0.1}
    _, learnt, lower_cost = run(unwarned | dict.fromkeys(["spot_homes", "spot_batteries", "spot_feeder"]))
    assert (learnt[96:] > 1).sum() < (spot[96:] > 1).sum() / 3 and lower_cost < cost


def test_a_price_on_imports_alone_spares_the_batteries_that_a_price_both_ways_cycles():
    ours = cosim.reproduce("congestion", quick=True, out="out").set_index("id")["ours"]
    assert ours["cycles_flat"] == pytest.approx(0, abs=1e-6)
    assert ours["cycles_local_import_price"] < ours["cycles_local_price"]
    assert ours["cost_spot"] < ours["cost_local_import_price"] < ours["cost_local_price"]
    for case in ("local_import_price", "battery_cap", "import_limit"):
        assert ours[f"highest_loading_{case}"] < 100 < ours["highest_loading_spot"]
