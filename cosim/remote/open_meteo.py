"""Past weather from Open-Meteo, after the documentation of its Historical Weather API."""

from datetime import date
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from cosim.remote.service import Service

_HOUR = 3600


class _Variable(NamedTuple):
    their_name: str
    their_unit: str
    unit: str
    of_hour_before: bool = False
    """Whether a value is the mean of the hour before its stamp, rather than that of an instant."""


# The names are those of the columns of a weather file.
_VARIABLES = {
    "temperature": _Variable("temperature_2m", "°C", "degC"),
    "dew_point": _Variable("dew_point_2m", "°C", "degC"),
    "relative_humidity": _Variable("relative_humidity_2m", "%", "%"),
    "pressure": _Variable("surface_pressure", "hPa", "hPa"),
    "wind_speed": _Variable("wind_speed_10m", "m/s", "m/s"),
    "ghi": _Variable("shortwave_radiation", "W/m²", "W/m^2", of_hour_before=True),
    "dni": _Variable("direct_normal_irradiance", "W/m²", "W/m^2", of_hour_before=True),
    "dhi": _Variable("diffuse_radiation", "W/m²", "W/m^2", of_hour_before=True),
}


class OpenMeteo(Service):
    """The hourly weather of any place since 1940, from a reanalysis."""

    name: Literal["open-meteo"]
    latitude: float = Field(ge=-90, le=90, description="Degrees north.")
    longitude: float = Field(ge=-180, le=180, description="Degrees east.")
    model: Literal["era5", "era5_seamless", "ecmwf_ifs", "best_match"] = Field(
        "era5", description="The reanalysis. ERA5 is made in the same way for every year."
    )

    host: ClassVar[str] = "https://archive-api.open-meteo.com"
    host_variable: ClassVar[str] = "COSIM_OPEN_METEO"
    endpoint: ClassVar[str] = "/v1/archive"
    columns: ClassVar[dict[str, str]] = {name: each.unit for name, each in _VARIABLES.items()}
    delay_days: ClassVar[int] = 7  # ERA5 comes five days late

    @property
    def label(self) -> str:
        return f"open-meteo_{self.model}_{self.latitude}_{self.longitude}"

    def query(self, first: date, last: date) -> dict[str, Any]:
        return {
            "latitude": self.latitude,
            "longitude": self.longitude,
            "start_date": first,
            "end_date": last,
            "hourly": ",".join(each.their_name for each in _VARIABLES.values()),
            "models": self.model,
            "wind_speed_unit": "ms",
            "timeformat": "unixtime",
            "timezone": "GMT",
        }

    def stamped(self, content: Any) -> pd.DataFrame:
        columns = {}
        for name, variable in _VARIABLES.items():
            unit = content["hourly_units"][variable.their_name]
            if unit != variable.their_unit:
                raise ValueError(f"{variable.their_name} is in {unit!r}")
            columns[name] = np.array(content["hourly"][variable.their_name], float)
        return pd.DataFrame(columns).set_axis(np.array(content["hourly"]["time"], np.int64))

    def means(self, stamped: pd.Series) -> pd.Series:
        hours = np.arange(stamped.index[0], stamped.index[-1] + 1, _HOUR)
        values = stamped.reindex(hours).to_numpy()
        at_start, at_end = values[:-1], values[1:]
        if _VARIABLES[str(stamped.name)].of_hour_before:
            return pd.Series(at_end, hours[:-1])
        return pd.Series((at_start + at_end) / 2, hours[:-1])

    def credit(self, content: Any) -> dict[str, str]:
        return {
            "publisher": f"Open-Meteo.com, from ECMWF's {self.model}: CC BY 4.0",
            "note": "a reanalysis on a grid, not a station's measurement.",
        }
