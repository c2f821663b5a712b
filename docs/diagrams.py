"""The manual's diagrams, as boxes on a grid with arrows between them.

In a device's circuit a store is blue, a converter is orange, and the outside has no box. An arrow
carries the name of its port or parameter.
"""

from typing import NamedTuple

from matplotlib.figure import Figure

BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#6b7683"
STORE = {"boxstyle": "round,pad=0.5", "facecolor": "#dcecf6", "edgecolor": BLUE}
CONVERTER = {"boxstyle": "square,pad=0.5", "facecolor": "#fbe9dc", "edgecolor": ORANGE}
OUTSIDE = {"boxstyle": "square,pad=0.3", "facecolor": "white", "edgecolor": "white"}
COLUMN, ROW = 2.35, 0.95  # inches


class Diagram(NamedTuple):
    """Rows of boxes such as "(a store)", "[a converter]" or "", and arrows such as "a>b:label"."""

    rows: list[list[str]]
    arrows: str


def _heated(store: str, converter: str, into: str, out: str, demand: str) -> Diagram:
    """A store that a converter fills from the grid, with a loss and a demand."""
    rows = [["grid", f"[{converter}]", f"({store})", demand], ["", "", out, ""]]
    arrows = f"grid>{converter}:power; {converter}>{store}:{into}; {store}>{out}:loss"
    return Diagram(rows, arrows + (f"; {store}>{demand}:" if demand else ""))


CIRCUITS = {
    "air_conditioner": _heated("room", "heat pump", "heat or cold", "outdoors", ""),
    "hot_water_tank": _heated("tank", "heater", "heat", "surroundings", "heat demand"),
    "water_heater": _heated("tank", "heater", "heat", "room", "hot water"),
    "swimming_pool": _heated("water", "heat pump", "with a lag", "outdoors", ""),
    "battery": Diagram(
        [["grid", "[inverter]", "(cells)"], ["", "conversion loss", "standing loss"]],
        "grid<>inverter:power; inverter<>cells:; inverter>conversion loss:; cells>standing loss:",
    ),
    "ev": Diagram(
        [["grid", "[charger]", "(battery)", "road"], ["", "loss", "", ""]],
        "grid<>charger:power; charger<>battery:if plugged in; battery>road:driving; charger>loss:",
    ),
    "pool_pump": Diagram(
        [["grid", "[pump]", "(run time today)"]], "grid>pump:power; pump>run time today:"
    ),
    "water_tower": Diagram(
        [["grid", "[pump]", "(reservoir)", "town"]],
        "grid>pump:power; pump>reservoir:flow; reservoir>town:supply",
    ),
    "chp": Diagram(
        [["fuel", "[engine]", "(a hot_water_tank)", "heat demand"], ["", "grid", "", ""]],
        "fuel>engine:; engine>a hot_water_tank:heat; a hot_water_tank>heat demand:;"
        " engine>grid:−power",
    ),
    "pv": Diagram(
        [["sun", "[panels]", "[inverter]", "site"]],
        "sun>panels:irradiance; panels>inverter:; inverter>site:generation",
    ),
    "building": Diagram(
        [
            ["", "(tank, if any)", "", "sun and people", ""],
            ["grid", "[heat pump]", "(emitters)", "(air)", "(envelope, if any)"],
            ["", "", "", "outdoors", ""],
        ],
        "grid>heat pump:power; heat pump>emitters:heat; emitters>air:; air<>envelope, if any:; sun"
        " and people>air:gains; air>outdoors:loss; envelope, if any>outdoors:; heat pump>tank, if"
        " any:",
    ),
    "fmu_building": Diagram(
        [["[controller]", "[the FMU]", "weather"], ["(fitted model)", "", ""]],
        "controller>the FMU:modulation; weather>the FMU:; the FMU>fitted model:temperature; "
        "fitted model>controller:",
    ),
    "household": Diagram(
        [
            ["", "[PV]", "(battery)", "", ""],
            ["grid", "[meter]", "[heat pump]", "(heat store)", "heat demand"],
            ["", "load", "", "", ""],
        ],
        "grid<>meter:power; PV>meter:; meter<>battery:; meter>heat pump:; heat pump>heat store:; "
        "heat store>heat demand:; meter>load:",
    ),
    "site": Diagram(
        [
            ["", "generation", "(building)"],
            ["grid", "[connection]", "(battery)"],
            ["", "load", "(ev)"],
        ],
        "grid<>connection:within limits; generation>connection:less curtailed; connection>load:; "
        "connection>building:; connection<>battery:; connection<>ev:",
    ),
}

LOOP = Diagram(
    [
        ["spot prices", "[market]", "", "[price designer]"],
        ["", "", "", ""],
        ["", "[aggregator]", "", "(devices)"],
    ],
    "spot prices>market:; aggregator>market:bids; market>price designer:what was bought; "
    "price designer>devices:price; devices>aggregator:power; "
    "aggregator<>price designer:measured and\nexpected demand",
)


def draw(diagram: Diagram) -> Figure:
    rows, columns = len(diagram.rows), len(diagram.rows[0])
    figure = Figure(figsize=(COLUMN * (columns - 0.3), ROW * (rows - 0.35)))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-0.35, columns - 0.65), ylim=(rows - 0.675, -0.325))
    axes.set_axis_off()
    boxes = {}
    for y, row in enumerate(diagram.rows):
        for x, text in enumerate(row):
            style = {"(": STORE, "[": CONVERTER}.get(text[:1], OUTSIDE)
            name = text.strip("()[]")
            if name:
                boxes[name] = axes.text(x, y, name, ha="center", va="center", bbox=style)
    figure.draw_without_rendering()  # so that the arrows can end at the boxes' edges

    for arrow in diagram.arrows.split("; "):
        ends, label = arrow.split(":")
        source, target = (boxes[name] for name in ends.replace("<", "").split(">"))
        style = {
            "arrowstyle": "<|-|>" if "<" in ends else "-|>",
            "color": GREY,
            "patchA": source.get_bbox_patch(),
            "patchB": target.get_bbox_patch(),
        }
        (x0, y0), (x1, y1) = source.get_position(), target.get_position()
        axes.annotate("", (x1, y1), (x0, y0), arrowprops=style)
        middle = (x0 + x1) / 2, (y0 + y1) / 2
        if y0 == y1:
            place = {"xytext": (0, 4), "ha": "center", "va": "bottom"}
        else:
            place = {"xytext": (6, -2 if x0 != x1 else 0), "va": "top" if x0 != x1 else "center"}
        axes.annotate(label, middle, textcoords="offset points", fontsize=9, **place)
    return figure
