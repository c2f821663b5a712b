"""The `fmu` component against a bare FMPy loop, and on all cores against one.

    python benchmarks/fmu.py [FILE.fmu INPUT OUTPUT [STEP_SECONDS]]

The FMU must be of FMI 2. The default is our heat-pump house, which is light with steps of five
minutes and heavy with steps of a day. Times are real ones, so the machine should be quiet.
Starting the instances is not timed.
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import fmpy
import numpy as np

import cosim
from cosim import fmi
from cosim.engine.simulation import simulate
from cosim.fmi.python_fmus import isolated

ROUNDS = 5


class Load(NamedTuple):
    path: Path
    input: str
    output: str
    step: int
    steps: int
    count: int


def bare(load: Load, folder: Path) -> tuple[float, float]:
    """Return the seconds of a loop of set, step and get, and the last output."""
    description = fmpy.read_model_description(load.path, validate=False)
    references = {each.name: [each.valueReference] for each in description.modelVariables}
    instances = []
    for _ in range(load.count):
        unpacked = fmpy.extract(load.path, tempfile.mkdtemp(dir=folder))
        with isolated(Path(unpacked, "resources")):
            instance = fmpy.instantiate_fmu(unpacked, description, "CoSimulation")
        instance.setupExperiment(startTime=0.0)
        instance.enterInitializationMode()
        instance.exitInitializationMode()
        instances.append(instance)
    inputs, outputs = references[load.input], references[load.output]
    start = time.perf_counter()
    for index in range(load.steps):
        for instance in instances:
            instance.setReal(inputs, [0.4])
            instance.doStep(index * load.step, load.step)
            value = instance.getReal(outputs)
    seconds = time.perf_counter() - start
    for instance in instances:
        instance.terminate()
        instance.freeInstance()
    return seconds, value[0]


def wrapped(load: Load, folder: Path, workers: int | None = None) -> tuple[float, float]:
    """Do the same in a whole run, with workers, mosaik and the HDF5 log."""
    fleet = {
        "type": "fmu",
        "path": str(load.path),
        "count": load.count,
        "outputs": [load.output],
        "flows": [],
        "inputs": {load.input: 0.4},
    }
    if workers:
        fleet["workers"] = workers
    duration = load.step * load.steps
    clock = {"start": "2017-01-01", "step": f"{load.step} s", "duration": f"{duration} s"}
    scenario = cosim.check({"version": 1, "time": clock, "components": {"fleet": fleet}})
    ticks: list[tuple[float, float]] = []

    def note(share: float) -> None:
        ticks.append((time.perf_counter(), share))

    simulate(scenario, folder / "run.h5", progress=note)
    (begun, first), (ended, last) = ticks[0], ticks[-1]
    value = cosim.load(folder / "run.h5").final(f"fleet.{load.output}").iloc[-1]
    return (ended - begun) / (last - first), float(value)


def report(load: Load, names: tuple[str, str], rounds: list) -> None:
    """Print each side's time for an instance and step, and the first one's over the second's."""
    seconds, values = np.array(rounds).T
    assert np.ptp(values) == 0, "both sides must give the same result"
    each = np.median(seconds, axis=1) / (load.count * load.steps) * 1e6
    ratios = seconds[0] / seconds[1]
    print(f"{load.path.name}, {load.count} members, steps of {load.step} s:")
    print(f"  {names[0]} {each[0]:.1f} µs, {names[1]} {each[1]:.1f} µs per instance and step")
    print(f"  ratio {np.median(ratios):.2f}, from {min(ratios):.2f} to {max(ratios):.2f}")


def main(arguments: list[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        house = fmi.build(fmi.shipped_sources()["heat_pump_house"], folder / "house.fmu")
        path, given, wanted, *step = arguments or [house, "u", "temRoo.T"]
        light = Load(Path(path).resolve(), given, wanted, int(step[0]) if step else 300, 300, 50)
        rounds = [[wrapped(light, folder), bare(light, folder)] for _ in range(ROUNDS)]
        report(light, ("cosim", "bare FMPy"), rounds)
        if not arguments:
            heavy = light._replace(step=86400, steps=30, count=8)
            rounds = [[wrapped(heavy, folder, 1), wrapped(heavy, folder)] for _ in range(ROUNDS)]
            report(heavy, ("one worker", "all cores"), rounds)


if __name__ == "__main__":
    main(sys.argv[1:])
