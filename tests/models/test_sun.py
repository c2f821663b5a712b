import numpy as np
import pandas as pd
import pytest

import cosim
from cosim_models.shared.sun import Planes, Sun

pvlib = pytest.importorskip("pvlib")

START = pd.Timestamp("2017-04-10", tz="UTC")
CLOCK = cosim.Clock(int(START.timestamp()), 900, 96)
PLACE = (55.7, 12.6)


@pytest.fixture(scope="module")
def day():
    times = pd.date_range(START + pd.Timedelta("450s"), periods=96, freq="15min")
    position = pvlib.solarposition.get_solarposition(times, *PLACE)
    height = np.cos(np.radians(position.apparent_zenith)).clip(lower=0)
    horizontal = 1000 * height * np.random.default_rng(0).uniform(0.2, 0.9, 96)
    return position.assign(ghi=horizontal, **pvlib.irradiance.erbs(horizontal, position.apparent_zenith, times))


@pytest.mark.parametrize("known", [(), ("dni",), ("dhi",), ("dni", "dhi")])
@pytest.mark.parametrize(("tilt", "azimuth"), [(0, 0), (35, 180), (90, 90), (90, 0)])
def test_it_agrees_with_pvlibs_own_chain(day, tilt, azimuth, known):
    extra = pvlib.irradiance.get_extra_radiation(day.index)
    theirs = pvlib.irradiance.get_total_irradiance(
        tilt, azimuth, day.apparent_zenith, day.azimuth, day.dni, day.ghi, day.dhi, extra, albedo=0.2, model="perez"
    ).poa_global
    given = [day[[name]].to_numpy() / 1000 if name in ("ghi", *known) else None for name in ("ghi", "dni", "dhi")]
    ours = 1000 * Sun(*PLACE, CLOCK).on(Planes(tilt, azimuth), 0, *given).total[:, 0]
    high = day.apparent_zenith < 85
    assert ours[high] == pytest.approx(theirs[high].to_numpy(), abs=1.5)
    assert (ours[day.ghi == 0] == 0).all()


def test_a_forecast_does_not_leak_into_the_actual_step():
    sun, planes = Sun(*PLACE, CLOCK), Planes([35, 90], [180, 270])
    expected = Sun(*PLACE, CLOCK).on(planes, 48, [0.5, 0.2]).total
    sun.on(planes, 40, np.full((600, 1), 0.7))  # which also reaches far past the run's end
    assert sun.on(planes, 48, [0.5, 0.5]).total[0, 0] == pytest.approx(expected[0, 0])
    assert sun.on(planes, 48, [0.2, 0.2]).total[0, 1] == pytest.approx(expected[0, 1])


def test_a_step_of_a_day_is_refused():
    with pytest.raises(cosim.InputError, match="at most 3h"):
        Sun(*PLACE, CLOCK.with_step(86400))
