"""What a sweep varies: the keys of a sweep file, and the variants that they stand for."""

import itertools
import math
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from cosim import units
from cosim.errors import InputError
from cosim.scenario.document import Document, from_python, parse_option, read_document
from cosim.scenario.layers import Overrides
from cosim.scenario.loading import Source
from cosim.scenario.model import Scenario
from cosim.scenario.schema import Section
from cosim.scenario.shipped import scenario_file
from cosim.scenario.validation import validate

MAX_RUNS = 100_000

Values = dict[str, Any]


class Variant(dict[str, Any]):
    """One run's own changes.

    Attributes:
        case: the name of its case, if the cases have names.
        case_keys: the keys that the cases set, which change together.
    """

    case: str | None = None
    case_keys: tuple[str, ...] = ()


class Steps(Section):
    """Evenly spaced values, both ends included."""

    low: Any = Field(alias="from")
    high: Any = Field(alias="to")
    steps: int = Field(ge=2, le=MAX_RUNS, strict=True)


class Sample(Section):
    """Points that fill a box."""

    method: Literal["lhs", "sobol"]
    size: int = Field(ge=1, le=MAX_RUNS, strict=True)
    seed: int = Field(0, ge=0, strict=True)
    ranges: dict[str, tuple[Any, Any]] = Field(min_length=1)


class SweepFile(Section):
    """A sweep. Its cases, grid, sample and seeds are crossed with each other."""

    version: Literal[1] = 1
    scenario: Any
    set: dict[str, Any] = {}
    cases: list[dict[str, Any]] | dict[str, dict[str, Any]] = []
    vary: dict[str, Any] = {}
    sample: Sample | None = None
    seeds: Any = None


@dataclass(frozen=True)
class Design:
    """A scenario and its folder, the changes common to all runs, and each run's own.

    `sampled` keys lie on no grid.
    """

    scenario: Source
    folder: Path
    common: Values
    variants: list[Values]
    sampled: list[str]


def design(source: Source, vary: Overrides, common: Overrides, **keys: Any) -> Design:
    """Return the design of a sweep file or a scenario, with the arguments laid over the file's
    keys.
    """
    is_varied = bool(vary) or any(value is not None for value in keys.values())
    document = _document(source, is_varied)
    scenario = _scenario(document)
    folder = Path.cwd() if isinstance(scenario, Mapping) else scenario.resolve().parent
    fixed = _mapping(common, "--set", "{}", folder)
    for section, given in (("vary", _mapping(vary, "--vary", "[{}]", folder)), ("set", fixed)):
        if isinstance(written := document.data.get(section, {}), dict):
            document.data[section] = written | given
        document.places |= {(section, name): f"--{section}" for name in given}
    document.data |= {
        key: from_python(_unranged(value), folder)
        for key, value in keys.items()
        if value is not None
    }
    _check_cases(document)
    spec, _ = validate(SweepFile, document.data, document, ())
    document.raise_problems()
    assert spec is not None

    cases = list(spec.cases.values()) if isinstance(spec.cases, dict) else spec.cases
    factors: list[list[Values]] = [cases] if cases else []
    for name, values in spec.vary.items():
        with document.at("vary", name):
            factors.append([{name: value} for value in _listed(values, document, name)])
    if spec.sample:
        with document.at("sample", "ranges"):
            factors.append(_sampled(spec.sample))
    if spec.seeds is not None:
        with document.at("seeds"):
            factors.append([{"seed": seed} for seed in _seeds(spec.seeds)])
    names = [_short(name) for factor in factors for name in dict.fromkeys(itertools.chain(*factor))]
    for name in sorted({name for name in names if names.count(name) > 1}):
        document.report((), f"'{name}' is varied twice. Keep one.")
    for name in fixed:
        if _short(name) in names:
            document.report(
                ("set", name), "this key is varied too. To try one value, give it to --vary."
            )
    document.raise_problems()
    if not factors:
        raise InputError(
            "nothing is varied. Add, say, --vary 'store.capacity=5 kWh,10 kWh', or name a sweep"
            " file."
        )
    if (runs := math.prod(map(len, factors))) > MAX_RUNS:
        raise InputError(
            f"{runs:,} runs exceed {MAX_RUNS:,}. Vary fewer values, or use `sample` in place of a"
            " grid."
        )
    variants: list[Values] = []
    case_keys = tuple(dict.fromkeys(itertools.chain(*cases)))
    case_names = list(spec.cases) if isinstance(spec.cases, dict) else []
    for number, parts in enumerate(itertools.product(*factors)):
        variant = Variant(change for part in parts for change in part.items())
        variant.case_keys = case_keys
        if case_names:
            variant.case = case_names[number * len(cases) // runs]
        variants.append(variant)
    sampled = list(spec.sample.ranges) if spec.sample else []
    return Design(scenario, folder, spec.set, variants, sampled)


def _check_cases(document: Document) -> None:
    cases = document.data.get("cases", [])
    each = cases.values() if isinstance(cases, dict) else cases
    if not isinstance(cases, dict | list) or not all(isinstance(case, dict) for case in each):
        example = "{small: {store.capacity: 5 kWh}, usual: {}}"
        document.report(("cases",), f"give each case a name and its changes, like {example}.")
        document.raise_problems()


def _short(name: str) -> str:
    return re.sub(r"^(components|series)\.", "", name)


def _unranged(value: Any) -> Any:
    return list(value) if isinstance(value, range) else value


def _scenario(document: Document) -> Path | Mapping[str, Any]:
    scenario: Path | Mapping[str, Any] = document.data["scenario"]
    if not isinstance(scenario, Mapping):
        with document.at("scenario"):
            return scenario_file(str(scenario), getattr(scenario, "folder", Path()))
        document.raise_problems()
    return scenario


def _document(source: Source, is_varied: bool) -> Document:
    """Return a sweep's keys. Unless the caller varies something, a folder means its sweep.yaml."""
    if isinstance(source, Scenario):
        source = source.as_written
    if isinstance(source, Mapping):
        data = from_python(source, Path.cwd())
        return Document(data if "scenario" in data else {"scenario": data}, {(): "sweep"})
    path = scenario_file(source)
    is_a_folder = path.name != Path(source).name
    if is_a_folder and not is_varied and path.with_name("sweep.yaml").is_file():
        path = path.with_name("sweep.yaml")
    document = read_document(path)
    return document if "scenario" in document.data else Document({"scenario": path}, {(): "sweep"})


def _mapping(given: Overrides, flag: str, template: str, folder: Path) -> Values:
    if isinstance(given, Mapping):
        return dict(from_python({name: _unranged(value) for name, value in given.items()}, folder))
    values = {}
    for text in [given] if isinstance(given, str) else given:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"{flag} {text}: the value is missing. Write {flag} {name}=...")
        if name in values and flag == "--vary":
            raise InputError(
                f"--vary {name} is given twice. List its values once, with commas between."
            )
        values[name] = parse_option(f"{flag} {name}", template.format(value), folder)
    return values


def _listed(values: Any, document: Document, name: str) -> list[Any]:
    if isinstance(values, dict):
        steps, wrong = validate(Steps, values, document, ("vary", name))
        return (
            []
            if steps is None or wrong
            else _between(steps.low, steps.high, np.linspace(0, 1, steps.steps))
        )
    if not isinstance(values, list) or not values:
        raise InputError(
            "list its values, like [5 kWh, 10 kWh], or write {from: 5 kWh, to: 20 kWh, steps: 4}."
        )
    return values


def _between(low: Any, high: Any, shares: Iterable[float]) -> list[Any]:
    """Return the values at `shares` of the way, in the unit of `low`."""
    start, unit = units.split(low)
    stop = units.magnitude(high, unit)
    numbers = [float(f"{start + share * (stop - start):.10g}") for share in shares]
    plain = [int(number) if number.is_integer() else number for number in numbers]
    return [number if unit == "1" else f"{number} {unit}" for number in plain]


def _sampled(sample: Sample) -> list[Values]:
    from scipy.stats import qmc

    engine = {"lhs": qmc.LatinHypercube, "sobol": qmc.Sobol}[sample.method](
        len(sample.ranges), seed=sample.seed
    )
    with warnings.catch_warnings():  # any size is allowed; the docs say why a power of two is best
        warnings.filterwarnings("ignore", "The balance properties")
        shares = engine.random(sample.size).T
    columns = [
        _between(*ends, column) for ends, column in zip(sample.ranges.values(), shares, strict=True)
    ]
    return [dict(zip(sample.ranges, point, strict=True)) for point in zip(*columns, strict=True)]


def _seeds(seeds: Any) -> list[Any]:
    if isinstance(seeds, list) and seeds:
        return seeds
    if type(seeds) is not int or not 1 <= seeds <= MAX_RUNS:
        raise InputError(
            f"give the number of seeds, from 1 to {MAX_RUNS:,}, or a list such as [1, 2, 3]."
        )
    return list(range(1, seeds + 1))
