"""Buildings as stores, for a controller that plans. The level is the m of response.py, in K."""

from collections.abc import Sequence

import numpy as np

from cosim import Clock, PerMember, PlanningModel, Setpoint
from cosim_models.outside.energyplus.experiment import SIGNS, Outlook

_LEAST_EXPLAINED = 0.5
_NO_LIMIT = 100.0  # K. The widths keep comfort, and the thermostats do so too.


class Planner:
    """Follows a fleet through a run. Each plan either pre-heats or pre-cools a member.

    Attributes:
        is_usable: for each mode and member, whether its fit is good enough to plan on.
        mass: how many K each member's mass is warmer than without control.
    """

    def __init__(self, outlooks: Sequence[Outlook], clock: Clock) -> None:
        self._clock = clock
        self._members = np.arange(len(outlooks))
        self._energy = np.stack([each.energy for each in outlooks], axis=-1)
        self._room = np.stack([each.room for each in outlooks], axis=-1)
        self._work = np.stack([each.work for each in outlooks], axis=-1)

        def table(name: str) -> PerMember:
            return np.array([[getattr(fit, name) for fit in each.responses] for each in outlooks]).T

        self._retention = table("retention")
        self._cost = table("cost")
        self._saving = table("saving")
        self.is_usable = table("explained") >= _LEAST_EXPLAINED
        self._mode = np.zeros(len(outlooks), int)
        self.mass = np.zeros(len(outlooks))

    def planning_model(self, index: int, stages: int, max_shift: PerMember) -> PlanningModel:
        rows = self._rows(index, stages)
        work = self._work[:, rows] * self.is_usable[:, None]
        heats_or_cools = work.any(axis=(0, 1))
        leading = work.sum(axis=1).argmax(axis=0)
        self._mode = np.where(heats_or_cools, leading, self._mode)
        chosen = self._mode, self._members
        active = np.where(self._mode, work[1], work[0]) > 0
        sign, retention = SIGNS[self._mode], self._retention[chosen]
        cost = np.where(self.is_usable[chosen], self._cost[chosen], 1.0)
        return PlanningModel(
            stages=stages,
            hours=self._clock.hours,
            level=sign * self.mass,
            retention=retention,
            lower=-_NO_LIMIT,
            upper=_NO_LIMIT,
            widths=[active * np.minimum(self._room[rows], max_shift) * (1 - retention)],
            energies=[cost / (1 - retention)],
            base_energy=self._energy[rows],
            level_energy=-self._saving[chosen] * active,
            scale=sign,
            command=lambda charge: Setpoint(sign * charge / (1 - retention), "shift"),
        )

    def _rows(self, index: int, stages: int) -> np.ndarray:
        """Return the outlook's row for each stage. Past its end, its last day repeats."""
        rows = np.arange(index, index + stages)
        known = len(self._energy)
        day = min(known, self._clock.steps_per_day)
        return np.where(rows < known, rows, known - day + (rows - known) % day)

    def observe(self, index: int, shift: PerMember) -> None:
        """Take the shift of a step. It has no effect on a building that was idle then."""
        active = self._work[(shift < 0).astype(int), index, self._members] > 0
        depth = np.minimum(abs(shift), self._room[index]) * active
        retention = self._retention[self._mode, self._members]
        self.mass = retention * self.mass + (1 - retention) * np.sign(shift) * depth

    def stored(self) -> PerMember:
        """Return the kWh that the shifts so far will save, if the building goes on working."""
        chosen = self._mode, self._members
        retention = self._retention[chosen]
        steps = (1 + retention) / 2 / (1 - retention)
        return np.asarray(SIGNS[self._mode] * self.mass * self._saving[chosen] * steps)
