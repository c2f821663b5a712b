"""Pin a release: its public names, a stored file of each format, and its scenarios' figures.

In a checkout of the release, with that checkout installed:

    python tests/release/pin.py tests/release/COMMIT

The tests beside this file hold every later version to each folder written that way.
"""

import dataclasses
import importlib
import inspect
import json
import pkgutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import typer
import yaml

import cosim
import cosim.cli

PUBLIC_MODULES = """
    cosim cosim.control cosim.flexibility cosim.flexibility.envelopes cosim.flexibility.linear
    cosim.flexibility.nonlinear cosim.flexibility.offers cosim.flexibility.profiles cosim.fmi cosim.gym
    cosim.identification cosim.market cosim.mosaik cosim.planning cosim.plants cosim.pricing cosim.pricing.local
    cosim.sweeps cosim_models.appliances
""".split()  # noqa: SIM905

SHIPPED = """
    adaptive-price congestion day-ahead-flexibility demand-side-manager flexibility-index heat-grid household
    neighbourhood penalty-tailoring smart-district starter swimming-pools
""".split()  # noqa: SIM905


# The interface, as one line for each thing that a user can have relied on.


def interface():
    return {*python_names(), *commands(), *scenario_keys(), *component_types()}


def python_names():
    for module_name in PUBLIC_MODULES:
        module = importlib.import_module(module_name)
        for name in module.__all__:
            path, thing = f"{module_name}.{name}", getattr(module, name)
            yield path
            if callable(thing):
                yield from arguments(path, thing)
            if inspect.isclass(thing):
                yield from members(path, thing)


def members(path, owner):
    if dataclasses.is_dataclass(owner):
        yield from (f"{path}.{field.name}" for field in dataclasses.fields(owner) if field.name[0] != "_")
    for base in owner.__mro__:
        if not base.__module__.startswith("cosim"):
            continue
        for name in vars(base):
            if name.startswith(("_", "model_")):
                continue
            yield f"{path}.{name}"
            if inspect.isroutine(member := getattr(owner, name)):
                yield from arguments(f"{path}.{name}", member)


def arguments(path, function):
    """An argument can be given by name, by position, or be left out. Each way is a line of its own."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    for position, parameter in enumerate(parameters):
        yield f"{path}({parameter.name})"
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            yield f"{path}({parameter.name}) at {position}"
        if parameter.default is not parameter.empty:
            yield f"{path}({parameter.name}) optional"


def commands():
    for module in pkgutil.iter_modules(cosim.cli.__path__):
        if module.name.startswith("_"):
            continue
        app = typer.Typer(add_completion=False)
        app.command()(importlib.import_module(f"cosim.cli.{module.name}").command)
        yield f"$ cosim {module.name}"
        for parameter in typer.main.get_command(app).params:
            yield from (f"$ cosim {module.name} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))


def scenario_keys():
    from cosim.scenario.schema import ComponentHeader, Connection, ScenarioFile
    from cosim.sweeps.design import SweepFile

    for model in (ScenarioFile, ComponentHeader, Connection, SweepFile):
        schema = model.model_json_schema()
        for section, definition in {model.__name__: schema, **schema.get("$defs", {})}.items():
            for key, declared in definition.get("properties", {}).items():
                yield f"key {section}.{key}"
                for form in (declared, *declared.get("anyOf", ())):
                    yield from (f"key {section}.{key}: {word}" for word in form.get("enum", ()))


def component_types():
    listed = cosim.catalogue()
    yield from (f"{row.kind} {row.name}" for row in listed.itertuples())
    for name in listed.query("kind == 'component'")["name"]:
        for row in cosim.describe(name).itertuples():
            yield f"{name} {row.kind} {row.name} [{row.unit}]"
            if row.default not in ("", "required"):
                yield f"{name} {row.kind} {row.name} = {row.default}"
            choices = row.description.partition("One of: ")[2].rstrip(".")
            yield from (f"{name} {row.kind} {row.name}: {word}" for word in choices.split(", ") if word)


# Figures


def devices():
    """Every device under each of its controls. The shipped scenarios leave many of these out."""
    weather = {"outdoor_temperature": "outdoor", "irradiance": "sun"}
    tank = {"tank_soc": 0.5, "tank_capacity": "18 kWh", "heat_demand": "2 kW"}
    wiring = {
        "air_conditioner": ({"outdoor_temperature": "outdoor"}, "0.8 kW"),
        "battery": ({}, "-0.3 kW"),
        "building": (weather, 0.4),
        "chp": (tank, "-6 kW"),
        "fmu_building": (weather, 0.4),
        "hot_water_tank": ({"heat_demand": "0.4 kW"}, "0.5 kW"),
        "household": (weather | {"load": "0.5 kW", "sell_price": "spot"}, "0.4 kW"),
        "pool_pump": ({}, "0.2 kW"),
        "swimming_pool": ({"outdoor_temperature": "outdoor"}, "1 kW"),
        "water_heater": ({}, "0.2 kW"),
        "water_tower": ({"demand": "water"}, "230 m^3/h"),
    }
    components = {}
    for kind, (inputs, setpoint) in wiring.items():
        for control in ("rule", "empc", "external"):
            driven = {"setpoint": setpoint} if control == "external" else {}
            components[f"{kind}_{control}"] = {
                "type": kind,
                "control": {"type": control},
                "inputs": inputs | driven | {"price": "spot"},
            }
    examples = {"spot": "price", "outdoor": "temperature", "sun": "irradiance", "water": "water_demand"}
    return {
        "time": {"start": "2017-03-06", "duration": "3d", "zone": "Europe/Copenhagen"},
        "series": {name: {"example": example} for name, example in examples.items()},
        "components": components,
        "flexibility": {"penalty": "spot", "demand": [f"{name}.power" for name in components]},
    }


def figures(name, out):
    """Run a scenario for three days. Return every number of its metrics, by dotted name.

    Where a shipped scenario has since changed, the released one is kept among the tests.
    """
    released = Path(__file__).parents[1] / "scenarios" / f"released-{name}" / "scenario.yaml"
    source = devices() if name == "devices" else released if released.is_file() else name
    results = cosim.run(source, out=out, set={"time.duration": "3d"}, report=False, fuse=True)
    return numbers(results.metrics)


def numbers(content):
    flat = pd.json_normalize(content).iloc[0].to_dict()
    return {key: value for key, value in flat.items() if isinstance(value, int | float)}


# Stored files. Their inputs are synthetic.

STORED_SCENARIO = {
    "name": "stored",
    "time": {"start": "2017-01-09", "duration": "12h", "zone": "Europe/Copenhagen"},
    "series": {"spot": {"example": "price"}},
    "components": {"store": {"type": "battery", "count": 2, "control": {"type": "empc"}, "inputs": {"price": "spot"}}},
    "flexibility": {"penalty": "spot", "demand": ["store.power"]},
}


def write_stored(folder):
    from cosim.flexibility import envelopes, nonlinear, profiles

    cosim.run(STORED_SCENARIO, out=folder / "run", report=False)

    Path("scenario.yaml").write_text(yaml.safe_dump(STORED_SCENARIO))
    cosim.sweep("scenario.yaml", vary={"store.capacity": ["20 kWh"]}, out=folder / "sweep", workers=1)

    cosim.reproduce("adaptive-price", quick=True, out="study")
    (folder / "comparison.json").write_bytes(Path("study/comparison.json").read_bytes())

    price = nonlinear.excitation_signal(400)
    demand = nonlinear.NonlinearFunction(measurement_noise=0.01).sample(price, 0.5)
    times = pd.date_range("2017-01-02", periods=len(price), freq="h", tz="UTC", name="time")
    pd.DataFrame({"price": price, "demand": demand}, times).to_csv("meter.csv")
    for kind in ("linear", "nonlinear"):
        cosim.fit(kind, "meter.csv", price="price", demand="demand", out=folder / kind, report=False)

    envelopes.BatteryModel([0.04, 0.05], [0.07, 0.08], [0.15], 0.01).save(folder / "battery-model.json")
    envelopes.fit_nominal_state(price[:30], demand[:30], 1.0).save(folder / "nominal-state.npz")
    log = profiles.Log.simulate(profiles.BatteryModel(10, 5, actions=5), count=500)
    profiles.train(log, steps=50, width=8).save(folder / "load-profiles.npz")

    for path in list(folder.rglob("*")):
        if path.suffix in (".html", ".lock") or path.name.startswith("."):
            path.unlink()


def read_stored(folder):
    """Open every stored file with the public API. Return what each one holds, or what it predicts."""
    from cosim.flexibility import envelopes, linear, nonlinear, profiles

    price = np.linspace(0, 1, 6)
    found = {}
    results = cosim.load(folder / "run")
    for label, run in (("run", results), ("baseline", results.baseline)):
        found |= {f"{label} {name}": run[name].to_numpy() for name in run}
    found["final state"] = results.final("store.stored_energy")
    found |= {f"metrics {key}": value for key, value in numbers(results.metrics).items()}

    table = cosim.load_sweep(folder / "sweep")
    found |= {f"sweep {name}": column for name, column in table.select_dtypes("number").dropna(axis=1).items()}
    found["sweep run"] = cosim.load(table["run"][0])["store.power"].to_numpy()

    function = linear.LinearFunction.load(folder / "linear" / "function.json")
    found["linear"] = [function.demand(price), function.band()[0][:6]]
    prediction = nonlinear.NonlinearFunction.load(folder / "nonlinear" / "function.json").predict(price, 0.5)
    found["nonlinear"] = [prediction.demand, prediction.deviation]

    battery = envelopes.BatteryModel.load(folder / "battery-model.json")
    found["battery model"] = battery.state_range([1, 0, -1], [0.5] * 4, 0.5)
    found["nominal state"] = envelopes.NominalState.load(folder / "nominal-state.npz")(price)
    found["load profiles"] = profiles.LearnedModel.load(folder / "load-profiles.npz").ratings(price[:, None])
    return {name: np.ravel(values).astype(float).tolist() for name, values in found.items()}


def pin(folder):
    (folder / "stored").mkdir(parents=True)
    (folder / "interface.txt").write_text("\n".join(sorted(interface())) + "\n")
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        write_stored(folder / "stored")
        pinned = {name: figures(name, name) for name in (*SHIPPED, "devices")}
    (folder / "stored.json").write_text(json.dumps(read_stored(folder / "stored")) + "\n")
    (folder / "figures.json").write_text(json.dumps(pinned, indent=0) + "\n")


if __name__ == "__main__":
    pin(Path(sys.argv[1]).resolve())
