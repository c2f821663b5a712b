"""The cost of the `fmu` component over a bare FMPy loop of set, step and get, in a fleet of 50.

    python benchmarks/fmu.py [FILE.fmu INPUT OUTPUT [STEP_SECONDS]]

The FMU must be of FMI 2. The default is our heat-pump house. Starting the instances is not timed.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import fmpy
import numpy as np

import cosim
from cosim import fmi
from cosim.engine.simulation import simulate
from cosim.fmi.python_fmus import isolated
from cosim.scenario.shipped import shipped_folder

COUNT, STEPS, ROUNDS = 50, 300, 7


def bare(path: Path, given: str, wanted: str, step: int, folder: Path) -> tuple[float, float]:
    """Return the CPU seconds of the loop, and the last output."""
    description = fmpy.read_model_description(path, validate=False)
    references = {
        variable.name: [variable.valueReference] for variable in description.modelVariables
    }
    instances = []
    for _ in range(COUNT):
        unpacked = fmpy.extract(path, tempfile.mkdtemp(dir=folder))
        with isolated(Path(unpacked, "resources")):
            instances.append(
                instance := fmpy.instantiate_fmu(unpacked, description, "CoSimulation")
            )
        instance.setupExperiment(startTime=0.0)
        instance.enterInitializationMode()
        instance.exitInitializationMode()
    inputs, outputs, start = references[given], references[wanted], time.process_time()
    for index in range(STEPS):
        for instance in instances:
            instance.setReal(inputs, [0.4])
            instance.doStep(index * step, step)
            value = instance.getReal(outputs)
    seconds = time.process_time() - start
    for instance in instances:
        instance.terminate()
        instance.freeInstance()
    return seconds, value[0]


def wrapped(path: Path, given: str, wanted: str, step: int, folder: Path) -> tuple[float, float]:
    """Do the same in a whole run, with mosaik and the HDF5 log."""
    fleet = {
        "type": "fmu",
        "path": str(path),
        "count": COUNT,
        "outputs": [wanted],
        "flows": [],
        "inputs": {given: 0.4},
    }
    clock = {"start": "2017-01-01", "step": f"{step} s", "duration": f"{step * STEPS} s"}
    scenario = cosim.check(
        {"version": 1, "name": "benchmark", "time": clock, "components": {"fleet": fleet}}
    )
    ticks: list[tuple[float, float]] = []
    simulate(
        scenario,
        folder / "run.h5",
        progress=lambda share: ticks.append((time.process_time(), share)),
    )
    seconds = (ticks[-1][0] - ticks[0][0]) / (ticks[-1][1] - ticks[0][1])
    return seconds, float(cosim.load(folder / "run.h5").final(f"fleet.{wanted}").iloc[-1])


def main(arguments: list[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        house = [
            str(fmi.build(shipped_folder("fmus") / "heat_pump_house.py", folder / "house.fmu")),
            "u",
            "temRoo.T",
        ]
        path, given, wanted, *step = arguments or house
        loops: list[Callable[..., Any]] = [bare, wrapped]
        setting = (Path(path).resolve(), given, wanted, int(step[0]) if step else 300, folder)
        rounds = np.array([[loop(*setting) for loop in loops] for _ in range(ROUNDS)])
    assert np.ptp(rounds[..., 1]) == 0, "the two loops must give the same result"
    plain, ours = np.median(rounds[..., 0], axis=0) / (COUNT * STEPS) * 1e6
    ratios = rounds[:, 1, 0] / rounds[:, 0, 0]
    print(f"{Path(path).name}, per instance and step in a fleet of {COUNT}:")
    print(f"  bare FMPy {plain:.1f} µs, cosim {ours:.1f} µs")
    print(
        f"  ratio {np.median(ratios):.2f}, the median of {ROUNDS} rounds from {min(ratios):.2f} to"
        f" {max(ratios):.2f}"
    )


if __name__ == "__main__":
    main(sys.argv[1:])
