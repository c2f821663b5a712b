"""Day-ahead prices from Fraunhofer ISE's Energy-Charts, after the description of its `/price`."""

import calendar
from datetime import date
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from cosim.clock import DAY
from cosim.errors import warn
from cosim.remote.service import Service
from cosim.remote.transfer import DownloadError

_HOUR = 3600


class EnergyCharts(Service):
    """The day-ahead price of a European bidding zone."""

    name: Literal["energy-charts"]
    zone: str = Field(
        pattern=r"^[A-Za-z0-9][A-Za-z0-9-]*$",
        description="The bidding zone, such as DK1, DE-LU or IT-North.",
    )

    host: ClassVar[str] = "https://api.energy-charts.info"
    host_variable: ClassVar[str] = "COSIM_ENERGY_CHARTS"
    endpoint: ClassVar[str] = "/price"
    columns: ClassVar[dict[str, str]] = {"price": "EUR/MWh"}
    delay_days: ClassVar[int] = 1

    @property
    def label(self) -> str:
        return f"energy-charts_{self.zone}"

    def query(self, first: date, last: date) -> dict[str, Any]:
        # In seconds, because the service takes a bare date as a day of the zone's local time.
        start = calendar.timegm(first.timetuple())
        end = calendar.timegm(last.timetuple()) + DAY - 1
        return {"bzn": self.zone, "start": start, "end": end}

    def has_no_data(self, error: DownloadError) -> bool:
        return error.status == 404

    def stamped(self, content: Any) -> pd.DataFrame:
        if content["unit"].replace(" ", "") != "EUR/MWh":
            raise ValueError(f"the unit is {content['unit']!r}")
        stamps = np.array(content["unix_seconds"] or [], np.int64)
        if (stamps % 300).any():
            raise ValueError("a stamp is not on a whole five minutes")
        return pd.DataFrame(np.array(content["price"] or [], float), stamps, ["price"])

    def means(self, stamped: pd.Series) -> pd.Series:
        """Put hours and quarter hours on one grid.

        A price lasts as long as the distance to its nearer neighbour, and an hour at most. So rows
        that the service left out become a gap, and never stretch the price before them.
        """
        starts = stamped.index.to_numpy()
        distances = np.diff(starts, prepend=starts[0] - _HOUR, append=starts[-1] + _HOUR)
        lengths = np.minimum(distances[:-1], distances[1:]).clip(max=_HOUR)
        ends = starts + lengths
        step = np.gcd.reduce(np.append(lengths, distances))
        grid = np.arange(starts[0], ends[-1], step)
        row = np.searchsorted(starts, grid, side="right") - 1
        return pd.Series(np.where(grid < ends[row], stamped.to_numpy()[row], np.nan), grid)

    def credit(self, content: Any) -> dict[str, str]:
        if content.get("deprecated"):
            warn("Energy-Charts is about to close this address. Keep the cache, or upgrade cosim.")
        terms = str(content.get("license_info") or "no terms stated")
        credit = {"publisher": f"Energy-Charts (Fraunhofer ISE): {terms}"}
        if not terms.startswith("CC BY"):
            credit["note"] = "these prices have no open licence. Read the terms before you publish."
        return credit
