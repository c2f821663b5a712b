"""Which schedules give each zone's set-points."""

from typing import NamedTuple

from cosim.energyplus.idf import Idf

# By class: the value of the control type's schedule that selects it, and the fields that name
# its heating and its cooling schedule.
_SETPOINTS = {
    "thermostatsetpoint:singleheating": (1, 2, None),
    "thermostatsetpoint:singlecooling": (2, None, 2),
    "thermostatsetpoint:singleheatingorcooling": (3, 2, 2),
    "thermostatsetpoint:dualsetpoint": (4, 2, 3),
}


class Thermostat(NamedTuple):
    """A zone, the schedule of its control type, and each type's heating and cooling schedule."""

    zone: str
    control_type: str
    setpoints: dict[int, tuple[str | None, str | None]]

    @property
    def schedules(self) -> set[str]:
        return {name for pair in self.setpoints.values() for name in pair if name}


def thermostats(idf: Idf) -> list[Thermostat]:
    """Return one for each zone that a ZoneControl:Thermostat holds."""
    found = []
    for control in idf.of("ZoneControl:Thermostat"):
        setpoints = {}
        for field in (4, 6, 8, 10):
            kind = control[field].lower()
            entry = idf.named(kind, control[field + 1]) if kind in _SETPOINTS else None
            if entry:
                value, heating, cooling = _SETPOINTS[kind]
                heats = entry[heating] if heating else None
                cools = entry[cooling] if cooling else None
                setpoints[value] = heats, cools
        listed = idf.named("ZoneList", control[2])
        zones = filter(None, listed.fields[2:]) if listed else [control[2]]
        found += [Thermostat(zone, control[3], setpoints) for zone in zones]
    return found
