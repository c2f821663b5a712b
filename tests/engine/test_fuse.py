import runpy
from pathlib import Path

import pytest
from hypothesis import HealthCheck, assume, given, settings

import cosim

PROBES = Path(__file__).with_name("probes.py")
networks = runpy.run_path(str(PROBES.with_name("networks.py")))["networks"]


def assert_identical(scenario, **keys):
    apart, fused = (cosim.run(scenario, out=f"out{fuse}", report=False, fuse=fuse, **keys) for fuse in (False, True))
    assert apart.metrics == fused.metrics
    for one, other in [(apart, fused), *([(apart.baseline, fused.baseline)] if apart.baseline else [])]:
        for name in one.stored:
            assert one[name].to_numpy().tobytes() == other[name].to_numpy().tobytes(), name


@settings(max_examples=25, suppress_health_check=list(HealthCheck))
@given(networks())
def test_fusing_changes_no_bit_of_any_network(scenario):
    try:
        cosim.check(scenario)
    except cosim.InputError as error:
        assert "its own future" in str(error)
        assume(False)
    assert_identical(scenario)


def test_fusing_changes_no_bit_of_a_shipped_scenario():
    assert_identical("starter", set={"time.duration": "2d", "store.step": "15min"})


def test_a_fused_failure_names_its_component_and_keeps_the_steps_before():
    components = {"a": {"type": f"{PROBES}:Counter"}, "b": {"type": f"{PROBES}:Faulty", "count": 2}}
    with pytest.raises(cosim.RunError, match="'b' failed in the step at 2017-01-09T05:00:00Z"):
        cosim.run({"time": {"start": "2017-01-09", "duration": "1d"}, "components": components}, out="out", fuse=True)
    assert (cosim.load("out").status, len(cosim.load("out")["b.power"])) == ("failed", 5)
