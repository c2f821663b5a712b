import pytest

import cosim


def fleet(count):
    store = {"type": "battery", "count": count, "inputs": {"price": "20 EUR/MWh"}}
    return {"time": {"start": "2017-01-09", "duration": "1h"}, "components": {"store": store}}


def test_too_large_a_fleet_is_refused_with_its_estimate(monkeypatch):
    monkeypatch.setenv("COSIM_MEMORY", "1GB")
    with pytest.raises(cosim.InputError, match=r"10,000,000 members would take at least \d\.\d GB.* 1.0 GB"):
        cosim.check(fleet(10_000_000))
    assert cosim.check(fleet(300_000)).parts["store"].count == 300_000
