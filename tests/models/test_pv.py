import numpy as np
import pandas as pd
import pytest

import cosim

pvlib = pytest.importorskip("pvlib")


def test_it_agrees_with_pvlibs_own_chain_and_feeds_a_site(series_file):
    times = pd.date_range("2017-06-20", periods=4 * 96, freq="15min", tz="UTC")
    middles = times + pd.Timedelta("7.5min")
    sun = pvlib.solarposition.get_solarposition(middles, 52, 10)
    horizontal = 0.9 * pvlib.clearsky.haurwitz(sun["apparent_zenith"])["ghi"]
    roofs = {"type": "pv", "count": 3, "latitude": 52, "longitude": 10, "azimuth": [90, 180, 270], "tilt": 40}
    results = cosim.run(
        {
            "time": {"start": "2017-06-20", "duration": "1d", "step": "15min", "zone": "UTC"},
            "series": {"sun": series_file("sun", horizontal.to_numpy(), "W/m^2", "2017-06-20", "15min")},
            "components": {
                "roofs": roofs | {"inputs": {"irradiance": "sun"}},
                "sites": {"type": "site", "count": 3, "devices": ["roofs"], "inputs": {"price": "0.3 EUR/kWh"}},
            },
        },
        report=False,
    )
    parts = pvlib.irradiance.erbs(horizontal, sun["apparent_zenith"], middles)
    above_air = pvlib.irradiance.get_extra_radiation(middles)
    for member, azimuth in enumerate([90, 180, 270]):
        angles = 40, azimuth, sun["apparent_zenith"], sun["azimuth"]
        sky = parts["dni"], horizontal, parts["dhi"], above_air
        on_panels = pvlib.irradiance.get_total_irradiance(*angles, *sky, albedo=0.2, model="perez")["poa_global"]
        temperature = pvlib.temperature.faiman(on_panels, 15)
        expected = 0.86 * pvlib.pvsystem.pvwatts_dc(on_panels, temperature, 6, -0.004).fillna(0).to_numpy()[:96]
        assert results["roofs.generation"][member].to_numpy() == pytest.approx(expected, abs=0.06)
    assert np.all(results["sites.sold"].to_numpy() == results["roofs.generation"].to_numpy())
