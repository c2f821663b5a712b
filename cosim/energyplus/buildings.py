"""Buildings in EnergyPlus, each in a worker process, stepped together."""

import calendar
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.energyplus.case import Case, Exchange, prepared
from cosim.energyplus.files import read_weather_header
from cosim.energyplus.idf import Idf
from cosim.energyplus.session import load_api
from cosim.energyplus.simulation import Simulation
from cosim.energyplus.thermostats import thermostats
from cosim.errors import InputError
from cosim.workers import Tally, Workers


@dataclass(frozen=True)
class Period:
    """`steps` steps of `step` seconds from `start`, in local standard time without a zone.

    EnergyPlus begins at midnight, `lead_in` days before the day of `start`. Until `start` it
    follows the IDF alone.
    """

    start: datetime
    step: int
    steps: int
    lead_in: int = 0

    @property
    def first_day(self) -> date:
        """The day on which EnergyPlus begins."""
        return self.start.date() - timedelta(self.lead_in)

    @property
    def last_day(self) -> date:
        """The day in which the last step ends."""
        return (self.start + timedelta(seconds=self.step * self.steps - 1)).date()

    @property
    def leap_days(self) -> list[date]:
        """Each 29 February from the first day to the last."""
        years = range(self.first_day.year, self.last_day.year + 1)
        days = [date(year, 2, 29) for year in years if calendar.isleap(year)]
        return [day for day in days if self.first_day <= day <= self.last_day]


class Buildings:
    """One EnergyPlus for each IDF, sized, warmed up and at the start. Use it in a `with` block.

    Args:
        idfs: one for each member.
        weather: an EPW file.
        exchange: what to set and read, beside what `Command` and `Reading` name.
        workers: how many may work at once. The default is the number of cores.
        timeout: the most seconds that one building may take to start, or for one call.
        keep: a folder in which each member leaves EnergyPlus's own files, under its number.

    Attributes:
        warnings: counts the messages in the error files, after `finish`.

    Example:
        july = Period(datetime(2017, 7, 3), step=3600, steps=24)
        with Buildings([read_idf("office.idf")], Path("chicago.epw"), july) as office:
            kilowatts = office.step([[-1, 0, nan]])[:, Reading.POWER]  # cooled 1 K further
    """

    def __init__(
        self,
        idfs: Sequence[Idf],
        weather: Path,
        period: Period,
        exchange: Exchange | None = None,
        *,
        workers: int | None = None,
        timeout: float = math.inf,
        keep: Path | None = None,
    ) -> None:
        if period.leap_days and not read_weather_header(weather).has_leap_day:
            raise InputError(
                f"{weather.name} has no 29 February, and the run has {period.leap_days[0]}. Run"
                " another year, or give weather of a leap year."
            )
        self._step = period.step
        before = period.start - datetime.combine(period.first_day, time())
        lead_in = round(before.total_seconds())
        cases = []
        for member, idf in enumerate(idfs):
            _require_whole_timesteps(idf, period.step, lead_in)
            folder = keep / str(member) if keep else None
            cases.append(_case(idf, weather, period, exchange or Exchange(), folder))
        self.warnings = Tally()
        self._workers = Workers(
            Simulation,
            cases,
            label="EnergyPlus",
            parallel=workers or None,
            alone=True,
            timeout=timeout,
            preload=load_api,
            tally=self.warnings,
        )
        try:
            if lead_in:
                self._workers.call("step", None, lead_in)
        except BaseException:
            self.close()
            raise

    def read(self) -> NDArray[np.float64]:
        """Return the outputs as `step` does, with the present values and 0 for every mean."""
        return np.array(self._workers.call("read"))

    def step(self, commands: ArrayLike) -> NDArray[np.float64]:
        """Take a step. Both tables have a row for each member: see `Command` and `Reading`."""
        rows = np.asarray(commands, dtype=float).tolist()
        return np.array(self._workers.call("step", rows, self._step))

    def run(self, commands: ArrayLike) -> NDArray[np.float64]:
        """Take many steps at once. Both tables have the shape (members, steps, columns)."""
        tables: Any = np.asarray(commands, dtype=float).tolist()
        return np.array(self._workers.call("steps", tables, self._step))

    def finish(self) -> None:
        """Let EnergyPlus end, and count the messages of its error files in `warnings`."""
        self.warnings.when = "in EnergyPlus's error file"
        self._workers.call("finish")

    def close(self) -> None:
        """End the processes and delete their files."""
        self._workers.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()


def _case(idf: Idf, weather: Path, period: Period, exchange: Exchange, keep: Path | None) -> Case:
    held = thermostats(idf)
    return Case(
        text=prepared(idf, period.first_day, period.last_day, with_outputs=bool(keep)).text(),
        weather=weather,
        first_day=period.first_day,
        timestep=idf.timestep,
        zones=[each.zone for each in held] or [zone[1] for zone in idf.of("Zone")],
        thermostats=held,
        exchange=exchange,
        keep=keep,
    )


def _require_whole_timesteps(idf: Idf, step: int, lead_in: int) -> None:
    if step % idf.timestep or lead_in % idf.timestep:
        common = math.gcd(step, lead_in, 3600)
        remedy = "Use a step and a start in whole minutes."
        if common % 60 == 0:
            remedy = f"Change them, or the IDF's: fields: {{Timestep/*/1: {3600 // common}}}"
        raise InputError(
            f"{idf.path.name} has a time step of {idf.timestep // 60} min, of which the run's step"
            f" and start must be multiples. {remedy}"
        )
