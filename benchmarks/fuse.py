"""Six single devices over a year, with and without --fuse.

Each time is that of a whole `cosim.run`.
"""

import tempfile
from functools import partial
from pathlib import Path

from _timing import measure, ratio

import cosim

WEATHER = {"outdoor_temperature": "outdoor", "irradiance": "sun"}
COMPONENTS = {
    "home": {
        "type": "building",
        "control": {"type": "empc"},
        "inputs": {"price": "spot", **WEATHER},
    },
    "neighbour": {"type": "building", "inputs": WEATHER},
    "trader": {"type": "battery", "control": {"type": "empc"}, "inputs": {"price": "spot"}},
    "peak_shaver": {
        "type": "battery",
        "control": {"type": "rule", "strategy": "self_consumption"},
        "inputs": {"net_load": ["home.power", "neighbour.power", "-3 kW"]},
    },
    "tower": {
        "type": "water_tower",
        "control": {"type": "empc"},
        "inputs": {"price": "spot", "demand": "water"},
    },
    "old_tower": {"type": "water_tower", "inputs": {"demand": "water"}},
}
EXAMPLES = {"spot": "price", "outdoor": "temperature", "sun": "irradiance", "water": "water_demand"}


def run(out: Path, days: int, fuse: bool) -> cosim.Results:
    scenario = {
        "time": {"start": "2017-01-01", "duration": f"{days}d"},
        "series": {name: {"example": example} for name, example in EXAMPLES.items()},
        "components": COMPONENTS,
    }
    return cosim.run(scenario, out=out, report=False, fuse=fuse)


def main(folder: Path, days: int = 365) -> None:
    run(folder / "fused", 1, False)
    apart = measure(partial(run, folder / "apart", days, False), repeats=2)
    fused = measure(partial(run, folder / "fused", days, True), repeats=2)
    one, other = cosim.load(folder / "apart"), cosim.load(folder / "fused")
    identical = all(
        one[name].to_numpy().tobytes() == other[name].to_numpy().tobytes() for name in one.stored
    )
    print(f"One simulator each, per step: {apart.per(24 * days)}")
    print(f"Fused, per step:              {fused.per(24 * days)}")
    print(f"Fusing is faster by {ratio(apart, fused)}. Bit-identical: {identical}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
