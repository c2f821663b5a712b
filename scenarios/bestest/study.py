"""Six cases of ASHRAE Standard 140 (BESTEST), run as one fleet of `building`."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import cosim


class Layer(NamedTuple):
    thickness: float  # m
    conductivity: float  # W/(m K)
    density: float  # kg/m^3
    specific_heat: float  # J/(kg K)

    @property
    def capacity(self) -> float:
        """In J/(m^2 K)."""
        return self.thickness * self.density * self.specific_heat


class Surface(NamedTuple):
    area: float  # m^2
    lining: Layer | None  # inside the insulation, so it stores heat
    insulation: float  # m^2 K/W of all that lies outside the lining
    convection: float  # W/(m^2 K) at the inner face
    outer: float  # W/(m^2 K) at the outer face, with radiation
    sun: float  # the share that it absorbs of the sun that falls on the window at a right angle

    @property
    def outward(self) -> float:
        """The W/K from the lining to the outdoors."""
        return self.area / (self.insulation + 1 / self.outer)


TRANSMITTED = 0.703
IN_THE_PANES = 0.072 + 0.096 * 0.22  # the inner pane's, and what of the outer's flows inward
WALL = Surface(63.6, Layer(0.012, 0.16, 950, 840), 1.714, 2.2, 21.6, 0.156 * TRANSMITTED)
FLOOR = Surface(48, Layer(0.025, 0.14, 650, 1200), 25.075, 2.2, 5.2, 0.642 * TRANSMITTED)
ROOF = Surface(48, Layer(0.010, 0.16, 950, 840), 2.930, 1.8, 21.8, 0.167 * TRANSMITTED)
DIFFUSE_SHARE = 0.670 / 0.769  # what glass lets in from all angles, over that at a right angle
WINDOW = Surface(12, None, 0.198, 2.4, 17.8, IN_THE_PANES)
LIGHT = [WALL, FLOOR, ROOF, WINDOW]
HEAVY = [
    WALL._replace(lining=Layer(0.1, 0.51, 1400, 1000), insulation=1.602),
    FLOOR._replace(lining=Layer(0.08, 1.13, 1400, 1000), insulation=25.175),
    ROOF,
    WINDOW,
]

WALLS = {"north": 21.6, "east": 16.2, "south": 9.6, "west": 16.2}  # m^2
HEAT_LOSS = 26.598 + 1.867 + 13.237 + 25.184  # W/K of walls, floor, roof and window, as stated
VOLUME = 129.6  # m^3
AIR_CHANGES = 0.414  # an hour: 0.5, in the thin air of Denver
GAINS = 200  # W
ABSORPTANCE = 0.6  # of walls and roof
RADIATION = 4 * 0.9 * 5.67e-8 * 293**3  # W/(m^2 K) among the inner faces
SKY_LOSS = 5 * 0.9 * 11  # W/m^2 from a face that sees only sky, by ISO 13790

CONDITIONED = ["600", "640", "900", "940"]
FLOATING = ["600FF", "900FF"]
CASES = CONDITIONED + FLOATING
WARM_UP = pd.Timedelta("14D")


def main(study: cosim.Study) -> None:
    settings = study.settings(stated_heat_loss=True)
    results = study.run("weather.yaml", "cases", set=changes(study, settings.stated_heat_loss))
    hourly = hourly_tables(results)
    figures = annual_figures(hourly)
    reference = read_reference(study.file("reference")) if study.real and not study.quick else None
    report(study, figures, hourly, reference)


# From the case description to a building's parameters


def two_masses(surfaces: list[Surface]) -> dict[str, float]:
    """Return a room's parameters in W, J and K.

    Each inner face is a node without mass, which meets the air by convection and the others by
    radiation. The linings are one mass. But one that is far lighter than the heaviest does not
    follow that mass, so it stays with its face. Removing the faces leaves the network of
    `building`.
    """
    air, mass, outdoors, radiant = range(4)
    conductances = np.zeros((4 + len(surfaces),) * 2)
    sun = np.zeros(len(conductances))
    capacity = np.zeros(len(conductances))
    capacity[air] = VOLUME * AIR_CHANGES / 0.5 * 1.2 * 1005
    heaviest = max(surface.lining.capacity for surface in surfaces if surface.lining)

    def join(one: int, other: int, conductance: float) -> None:
        conductances[[one, other], [one, other]] += conductance
        conductances[[one, other], [other, one]] -= conductance

    for face, surface in enumerate(surfaces, start=4):
        sun[face] = surface.sun
        join(face, air, surface.area * surface.convection)
        join(face, radiant, surface.area * RADIATION)
        lining = surface.lining
        if lining is None or lining.capacity < heaviest / 10:
            capacity[face] = surface.area * lining.capacity if lining else 0
            join(face, outdoors, surface.outward)
            continue
        capacity[mass] += surface.area * lining.capacity
        # A slab that is warmed from one side has its mean temperature a third of the way in.
        to_middle = lining.thickness / lining.conductivity / surface.area / 3
        join(face, mass, 1 / to_middle)
        join(mass, outdoors, 1 / (2 * to_middle + 1 / surface.outward))

    kept, removed = slice(None, radiant), slice(radiant, None)
    spread = -conductances[kept, removed] @ np.linalg.inv(conductances[removed, removed])
    between = -(conductances[kept, kept] + spread @ conductances[removed, kept])
    sun_on = spread @ sun[removed]
    capacity = capacity[kept] + spread @ capacity[removed]
    through_mass = 1 / (1 / between[air, mass] + 1 / between[mass, outdoors])
    heat_loss = between[air, outdoors] + through_mass
    return {
        "air": capacity[air],
        "mass": capacity[mass],
        "coupling": between[air, mass],
        "heat_loss": heat_loss,
        "loss_share": through_mass / heat_loss,
        "g_value": sun_on[air] + sun_on[mass],
        "solar_share": sun_on[mass] / (sun_on[air] + sun_on[mass]),
    }


def fleet(place: dict[str, float], stated_heat_loss: bool) -> dict[str, Any]:
    """Return the keys of a `building` that has a member for each case."""
    rooms = [two_masses(LIGHT if case[0] == "6" else HEAVY) for case in CASES]

    def each(name: str, unit: str = "") -> list[Any]:
        return [f"{room[name]} {unit}" if unit else float(room[name]) for room in rooms]

    # Of what an outer face absorbs or radiates, these m^2 count for the room.
    walls, roof, window = (surface.outward / surface.outer for surface in (WALL, ROOF, WINDOW))
    to_sky = SKY_LOSS * (roof + (walls + window) / 2)
    as_glass = ABSORPTANCE * walls / WALL.area / (rooms[0]["g_value"] * DIFFUSE_SHARE)
    glass = {side: as_glass * area for side, area in WALLS.items()}
    glass["south"] += WINDOW.area
    return {
        "type": "building",
        "count": len(CASES),
        "heat_capacity": each("air", "J/K"),
        "heat_loss": f"{HEAT_LOSS} W/K" if stated_heat_loss else each("heat_loss", "W/K"),
        "envelope_capacity": each("mass", "J/K"),
        "envelope_coupling": each("coupling", "W/K"),
        "envelope_loss_share": each("loss_share"),
        "envelope_solar_share": each("solar_share"),
        "ventilation": f"{VOLUME * AIR_CHANGES} m^3/h",
        "internal_gains": f"{GAINS - to_sky} W",
        "solar_aperture": f"{ABSORPTANCE * roof} m^2",
        "windows": {
            **place,
            **{side: f"{area} m^2" for side, area in glass.items()},
            "g_value": each("g_value"),
        },
        "heater": "electric",
        "emitter": "air",
        "max_power": "100 kW",
        "max_cooling": "100 kW",
        "min_temperature": "-49 degC",
        "max_temperature": "99 degC",
        "control": thermostat(),
    }


def thermostat() -> dict[str, Any]:
    """Heat to 20 degC and cool to 27. A setback heats to 10 from 23:00, and ends in a ramp."""

    def heating(with_setback: float) -> list[str]:
        targets = {"00": 20, "40": with_setback, "FF": -49}
        return [f"{targets[case[-2:]]} degC" for case in CASES]

    ramp = {f"07:{minute:02}": heating(10 + (minute + 5) / 6) for minute in range(0, 60, 5)}
    return {
        "type": "rule",
        "setpoint": {"daily": {**ramp, "23:00": heating(10)}},
        "cooling_setpoint": ["99 degC" if case in FLOATING else "27 degC" for case in CASES],
    }


def changes(study: cosim.Study, stated_heat_loss: bool) -> dict[str, Any]:
    """Return the rest of the run: in Denver with the real data, and else in Hamburg."""
    inputs = {"outdoor_temperature": "outdoor", "irradiance": "horizontal"}
    place = {"latitude": 53.6, "longitude": 10.0}
    keys: dict[str, Any] = {"time.zone": "UTC+01:00"}
    if study.real:
        inputs |= {"direct_irradiance": "direct", "diffuse_irradiance": "diffuse"}
        place = {"latitude": 39.83, "longitude": -104.65}
        keys["time.zone"] = "UTC-07:00"
        for name, column in (("direct", "dni"), ("diffuse", "dhi")):
            keys[f"series.{name}"] = {"file": str(study.file(name)), "column": column}
    if study.quick:
        keys["time.duration"] = f"{WARM_UP.days + 32}d"
    return keys | {"components": {"rooms": fleet(place, stated_heat_loss) | {"inputs": inputs}}}


# The figures


def hourly_tables(results: cosim.Results) -> dict[str, pd.DataFrame]:
    """Return each hour's mean heating and cooling in kW and air in degC, after the warm-up."""
    at_start = results["rooms.temperature"]
    tables = {
        "heating": results["rooms.heat"],
        "cooling": results["rooms.cooling"],
        "air": (at_start + at_start.shift(-1).ffill()) / 2,
    }
    first = 24 * WARM_UP.days
    return {name: table[first:].set_axis(CASES, axis=1) for name, table in tables.items()}


class Kind(NamedTuple):
    """A kind of figure, and the words that head its table in the standard's results."""

    words: str
    unit: str
    cases: list[str]
    heading: str


KINDS = {
    "heating": Kind("Annual heating", "MWh", CONDITIONED, "Annual Heating Loads"),
    "cooling": Kind("Annual cooling", "MWh", CONDITIONED, "Annual Sensible Cooling"),
    "peak_heating": Kind("Peak heating", "kW", CONDITIONED, "Peak Heating"),
    "peak_cooling": Kind("Peak cooling", "kW", CONDITIONED, "Peak Sensible Cooling"),
    "max_temperature": Kind("Warmest hour", "degC", FLOATING, "MAXIMUM ANNUAL"),
    "min_temperature": Kind("Coldest hour", "degC", FLOATING, "MINIMUM ANNUAL"),
    "mean_temperature": Kind("Mean temperature", "degC", FLOATING, "AVERAGE ANNUAL"),
}


def annual_figures(hourly: dict[str, pd.DataFrame]) -> dict[str, pd.Series]:
    return {
        "heating": hourly["heating"].sum() / 1000,
        "cooling": hourly["cooling"].sum() / 1000,
        "peak_heating": hourly["heating"].max(),
        "peak_cooling": hourly["cooling"].max(),
        "max_temperature": hourly["air"].max(),
        "min_temperature": hourly["air"].min(),
        "mean_temperature": hourly["air"].mean(),
    }


def read_reference(path: Path) -> dict[str, pd.DataFrame]:
    """Return the standard's tables by kind and by floating case, with a column for each program."""
    blocks = re.split(r"(?m)^[-=]{10,}", path.read_text("utf-8"))
    headings = {name: kind.heading for name, kind in KINDS.items()}
    headings |= {case: f"CASE {case}, FEB 1" for case in FLOATING}
    tables = {}
    for name, heading in headings.items():
        block = next((block for block in blocks if heading in block), None)
        if block is None:
            raise cosim.InputError(f"{path} has no table '{heading}'. Download it again.")
        lines = [line for line in block.splitlines() if line.strip() and line[0] != "#"]
        header, *rows = [re.sub(r"\([^,]*|\s", "", line).split(",") for line in lines]
        table = pd.DataFrame(rows, columns=header).set_index(header[0])
        tables[name] = table.apply(pd.to_numeric, errors="coerce")
    return tables


def judged(figures: dict[str, pd.Series], reference: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Return each figure beside its accepted range, or else the six programs' spread."""
    rows = []
    for name, kind in KINDS.items():
        for case in kind.cases:
            theirs = reference[name].loc[case]
            has_limits = "LowerLimit" in theirs
            span = theirs[["LowerLimit", "UpperLimit"]] if has_limits else theirs
            ours = figures[name][case]
            rows.append(
                {
                    "Figure": f"{kind.words} ({kind.unit})",
                    "Case": case,
                    "Ours": ours,
                    "From": span.min(),
                    "To": span.max(),
                    "Range": "accepted" if has_limits else "six programs",
                    "Inside": "yes" if span.min() <= ours <= span.max() else "no",
                }
            )
    return pd.DataFrame(rows)


# The report


def report(
    study: cosim.Study,
    figures: dict[str, pd.Series],
    hourly: dict[str, pd.DataFrame],
    reference: dict[str, pd.DataFrame] | None,
) -> None:
    for name, kind in KINDS.items():
        for case in kind.cases:
            label = f"{kind.words} of case {case}, against six programs' mean"
            key = name in ("heating", "cooling") and case in ("600", "900")
            row = f"{name}_{case.lower()}"
            study.result(row, figures[name][case], kind.unit, "same inputs", label, key=key)

    question = "Does a building heat and cool ASHRAE 140's test rooms as detailed programs do?"
    answer = "This run cannot say, since the ranges hold for a whole year in Denver."
    plot_loads(study, figures, reference)
    if reference:
        table = judged(figures, reference)
        inside = table[table["Inside"] == "yes"]["Figure"].value_counts()
        heating, cooling = (
            inside.get(f"Annual {load} (MWh)", 0) for load in ("heating", "cooling")
        )
        answer = (
            f"Annual heating is in the accepted range in {heating} of 4 cases and cooling in"
            f" {cooling}, and {inside.sum() - heating - cooling} of the {len(table) - 8} peaks and"
            " free-floating temperatures lie among those of six programs."
        )
        study.page.note(
            "Not a blind score: no number is fitted, but the way to reduce the room to two masses"
            " was chosen with the ranges in view."
        )
        study.page.table(table, "The standard has accepted ranges for the annual loads only.")
    study.verdict(question, answer)
    plot_day(study, hourly["air"], reference)


def plot_loads(
    study: cosim.Study, figures: dict[str, pd.Series], reference: dict[str, pd.DataFrame] | None
) -> None:
    caption = "Heating and cooling over the run. The 600s are light, and the 40s have a setback."
    with study.page.figure(caption, 1, 2, sharey=True) as panels:
        for axes, name in zip(panels, ("heating", "cooling"), strict=True):
            if reference:
                theirs = reference[name].loc[CONDITIONED]
                low, high = theirs.pop("LowerLimit"), theirs.pop("UpperLimit")
                axes.bar(CONDITIONED, high - low, 0.5, low, color="0.87", label="Accepted range")
                programs = axes.plot(CONDITIONED, theirs, "_", color="0.35", markersize=18)
                programs[0].set_label("Six programs")
            axes.plot(CONDITIONED, figures[name][CONDITIONED], "o", color="C0", label="cosim")
            axes.set(xlabel="Case", ylabel=f"{name.capitalize()} (MWh)")
        panels[0].set_ylim(bottom=0)
        panels[0].legend()


def plot_day(
    study: cosim.Study, air: pd.DataFrame, reference: dict[str, pd.DataFrame] | None
) -> None:
    first_of_february = air[31 * 24 : 32 * 24]
    hours = np.arange(24) + 0.5
    caption = "The air on 1 February, with no heating or cooling."
    with study.page.figure(caption, 1, 2, sharey=True) as panels:
        for axes, case in zip(panels, FLOATING, strict=True):
            if reference:
                programs = axes.plot(hours, reference[case], color="0.65", linewidth=1)
                programs[0].set_label("Six programs")
            axes.plot(hours, first_of_february[case], color="C0", linewidth=2, label="cosim")
            axes.set(title=f"Case {case}", xlabel="Local standard time (h)", ylabel="Air (°C)")
        panels[0].legend()
