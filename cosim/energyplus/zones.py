"""The zones of a running building: their temperatures, their comfort and their thermostats."""

import math
from collections.abc import Sequence
from functools import partial
from statistics import fmean

from cosim.energyplus.case import Case, Command
from cosim.energyplus.session import Session
from cosim.errors import InputError

_TEMPERATURE = "Zone Mean Air Temperature"
_CONTROLLED = "Zone Thermostat Air Temperature"
_PEOPLE = "Zone People Occupant Count"
_HEATING = "Zone Thermostat Heating Setpoint Temperature"
_COOLING = "Zone Thermostat Cooling Setpoint Temperature"
_SCHEDULE = "Schedule Value"

LEAST_GAP = 0.5
"""A shift leaves this many K between the set-points, so that heating and cooling do not fight."""

_WIDEST_GAP = 100.0


class Zones:
    """Make it before EnergyPlus starts, and call `find` once that runs."""

    def __init__(self, session: Session, case: Case) -> None:
        self._session = session
        self._case = case
        self._value = partial(session.data.get_variable_value, session.state)
        self._handles = {(_TEMPERATURE, zone): -1 for zone in case.zones}
        for thermostat in case.thermostats:
            for name in (_CONTROLLED, _PEOPLE, _HEATING, _COOLING):
                self._handles[name, thermostat.zone] = -1
            for schedule in (thermostat.control_type, *thermostat.schedules):
                self._handles[_SCHEDULE, schedule] = -1
        for name, key in self._handles:
            session.data.request_variable(session.state, name, key)
        self._actuators: list[list[int]] = []
        self._overridden: set[int] = set()

    def find(self) -> None:
        data, state = self._session.data, self._session.state
        for name, key in self._handles:
            self._handles[name, key] = data.get_variable_handle(state, name, key)
            if self._handles[name, key] < 0 and name != _PEOPLE:
                raise InputError(f"EnergyPlus has no '{name}' of '{key}'.")
        self._has_people = any(
            handle >= 0 for (name, _), handle in self._handles.items() if name == _PEOPLE
        )

    def _read(self, name: str, key: str) -> float:
        handle = self._handles[name, key]
        return float(self._value(handle)) if handle >= 0 else 0.0

    def _own_setpoints(self) -> list[tuple[float, float]]:
        """Return what the IDF's schedules ask of each thermostat now."""
        bands = []
        for thermostat in self._case.thermostats:
            kind = round(self._read(_SCHEDULE, thermostat.control_type))
            heating, cooling = thermostat.setpoints.get(kind, (None, None))
            low = self._read(_SCHEDULE, heating) if heating else -math.inf
            high = self._read(_SCHEDULE, cooling) if cooling else math.inf
            bands.append((low, high))
        return bands

    def steer(self, command: Sequence[float]) -> None:
        """Override the set-points for this time step, or hand them back to the IDF."""
        data, state = self._session.data, self._session.state
        shift, relax, hold = command[: len(Command)]
        if not (shift or relax or self._overridden) and math.isnan(hold):
            return
        self._actuators = self._actuators or self._find_actuators()
        for handles, band in zip(self._actuators, self._own_setpoints(), strict=True):
            wanted = _moved(*band, shift, relax) if math.isnan(hold) else (hold, hold)
            for handle, value, own in zip(handles, wanted, band, strict=True):
                if value != own and math.isfinite(own):
                    data.set_actuator_value(state, handle, value)
                    self._overridden.add(handle)
                elif handle in self._overridden:  # the others may be the IDF's own EMS's
                    data.reset_actuator(state, handle)
                    self._overridden.remove(handle)

    def _find_actuators(self) -> list[list[int]]:
        session = self._session
        find = partial(session.data.get_actuator_handle, session.state, "Zone Temperature Control")
        controls = "Heating Setpoint", "Cooling Setpoint"
        return [[find(side, each.zone) for side in controls] for each in self._case.thermostats]

    def temperature(self) -> float:
        return fmean(self._read(_TEMPERATURE, zone) for zone in self._case.zones)

    def comfort(self) -> list[float]:
        """Return the readings DISCOMFORT to GAP of the time step that has just ended."""
        zones = [thermostat.zone for thermostat in self._case.thermostats]
        if not zones:
            return [0.0] * 4
        bands = self._own_setpoints()
        missed = 0.0
        for zone, (low, high) in zip(zones, bands, strict=True):
            if self._read(_PEOPLE, zone) > 0 or not self._has_people:
                air = self._read(_CONTROLLED, zone)
                missed += max(0.0, max(low - air, air - high) - self._case.exchange.tolerance)
        return [
            missed / len(zones),
            fmean(self._read(_HEATING, zone) for zone in zones),
            fmean(self._read(_COOLING, zone) for zone in zones),
            min(_WIDEST_GAP, *(high - low for low, high in bands)),
        ]


def _moved(low: float, high: float, shift: float, relax: float) -> tuple[float, float]:
    if low == high:  # one set-point serves both ways
        return low, high
    room = max(0.0, high - low - LEAST_GAP)
    raised = min(max(shift, 0), room)
    lowered = min(max(-shift, 0), room)
    return low + raised - relax, high - lowered + relax
