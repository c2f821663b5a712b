import pytest

from cosim.deprecation import CosimDeprecationWarning, renamed, renamed_argument


@renamed_argument("hours", "step_hours")
def energy(power, step_hours=1.0):
    return power * step_hours


def test_an_old_function_name_gives_the_same_result_and_points_at_the_caller():
    with pytest.warns(CosimDeprecationWarning, match="`work` is now called `energy`") as caught:
        assert renamed(energy, "work")(3, 2) == 6
    assert caught[0].filename == __file__


def test_an_old_argument_name_is_passed_on():
    with pytest.warns(CosimDeprecationWarning, match="`hours` of energy is now called `step_hours`") as caught:
        assert energy(3, hours=2) == 6
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_the_new_name_is_silent_and_both_names_together_are_refused():
    assert energy(3, step_hours=2) == 6
    with pytest.raises(TypeError, match="Give one"):
        energy(3, hours=2, step_hours=4)
