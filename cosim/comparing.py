"""Finished runs side by side."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cosim import metrics
from cosim.errors import InputError
from cosim.files import write_json
from cosim.reporting import compared_runs
from cosim.results.reader import Results, load

FORMAT_VERSION = 1

Run = str | Path | Results
Metrics = Mapping[str, Any]

_COPIED = (
    *("energy_kwh", "emissions_kg", "peak_kw", "load_factor", "flexibility_factor"),
    *("ramping_kw", "max_ramp_kw_per_h", "discomfort_kh", "self_consumption", "self_sufficiency"),
    *("cost_unit", "cost_basis"),
)
_MOST_DIFFERENCES = 30


@dataclass(frozen=True)
class ComparedRuns:
    """What `compare` returns.

    Attributes:
        table: a row for each run, by its name. `saving` is the first run's cost less this one's,
            and `share_saved` is that over the first run's cost. The other columns are metrics.
        differences: a row for each key in which the scenarios differ, and a column for each run.
        notes: what to know before quoting the figures.
        report: the path of the page, if one was written.
    """

    table: pd.DataFrame
    differences: pd.DataFrame
    notes: list[str]
    report: Path | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the content of compare.json, in which what is undefined is None."""
        rows = self.table.reset_index().astype(object)
        runs = rows.where(rows.notna(), None).to_dict("records")
        head = {"format_version": FORMAT_VERSION, "reference": self.table.index[0]}
        return head | {"runs": runs, "notes": self.notes}

    def _repr_html_(self) -> str:
        return str(compared_runs.as_text(self.table).to_html(index=False, border=0))


def compare(
    *runs: Run | Iterable[Run] | Mapping[str, Run], out: str | Path | None = None
) -> ComparedRuns:
    """Set finished runs side by side. The first is the reference.

    Each run's cost is its own, at its own prices. Their baselines play no part.

    Args:
        runs: folders or `Results`: one by one, as a list, or as a dict that names them.
        out: a folder for compare.html and compare.json. By default nothing is written.

    Raises:
        InputError: there are fewer than two runs, or one is not complete.

    Example:
        cosim.compare({"thermostat": "results/rule", "E-MPC": "results/empc"}).table["saving"]
    """
    named = _named(runs)
    figures = {name: _figures(name, results) for name, results in named.items()}
    notes = list(_notes(named, figures))
    reference = next(iter(named))
    rows = []
    for name, own in figures.items():
        is_alike = not _unlike(named[name], named[reference], own, figures[reference])
        row = {"name": name, "folder": str(named[name].path.parent), "cost": own["cost"]}
        row |= _saving(own["cost"], figures[reference]["cost"] if is_alike else None)
        rows.append(row | {key: own[key] for key in _COPIED if key in own})
    table = pd.DataFrame(rows).set_index("name")
    differences = _differences(named)
    if out is None:
        return ComparedRuns(table, differences, notes)
    compared = ComparedRuns(table, differences, notes, Path(out, "compare.html"))
    write_json(Path(out, "compare.json"), compared.to_dict())
    compared_runs.page(named, table, differences, notes).write(Path(out, "compare.html"))
    return compared


def _named(runs: tuple[Any, ...]) -> dict[str, Results]:
    """Return each run under its given name, or else the shortest end of its path that tells it."""
    is_a_collection = len(runs) == 1 and not isinstance(runs[0], Run)
    given = runs[0] if is_a_collection else runs
    sources = list(given.values() if isinstance(given, Mapping) else given)
    if len(sources) < 2:
        raise InputError("name at least two runs. The first is the reference.")
    opened = [each if isinstance(each, Results) else load(each) for each in sources]
    if isinstance(given, Mapping):
        return dict(zip(map(str, given), opened, strict=True))
    paths = [results.path.resolve() for results in opened]
    places = [path.parent if path.name == "run.h5" else path.with_suffix("") for path in paths]
    for length in range(1, max(len(place.parts) for place in places) + 1):
        names = ["/".join(place.parts[-length:]) for place in places]
        if len(set(names)) == len(set(places)):
            break
    # The same run may be named twice.
    names = [f"{n} ({i + 1})" if n in names[:i] else n for i, n in enumerate(names)]
    return dict(zip(names, opened, strict=True))


def _figures(name: str, results: Results) -> dict[str, Any]:
    if results.status != "complete":
        raise InputError(f"'{name}' is not complete (status: {results.status}). Run it again.")
    return metrics.compute(results)


def _saving(cost: float | None, reference: float | None) -> dict[str, float | None]:
    if cost is None or reference is None:
        return {"saving": None, "share_saved": None}
    share = 1 - cost / reference if reference > 0 else None
    return {"saving": reference - cost, "share_saved": share}


def _unlike(run: Results, first: Results, own: Metrics, usual: Metrics) -> str:
    """Return why a run's cost cannot be set against the reference's, if it cannot."""
    if own["cost"] is None:
        return "its scenario has no `flexibility` key, so nothing is billed"
    if usual["cost"] is None:
        return "the reference has no cost"
    if own["cost_unit"] != usual["cost_unit"]:
        return f"its cost is in {own['cost_unit']}, and the reference's in {usual['cost_unit']}"
    if ("penalty_cost" in own) != ("penalty_cost" in usual):
        return f"its cost counts {own['cost_basis']}, and the reference's {usual['cost_basis']}"
    if (run.clock.start, run.clock.end) != (first.clock.start, first.clock.end):
        return "it covers another span of time than the reference"
    return ""


def _notes(runs: Mapping[str, Results], figures: Mapping[str, Any]) -> Iterator[str]:
    reference, first = next(iter(runs.items()))
    for name, run in runs.items():
        if reason := _unlike(run, first, figures[name], figures[reference]):
            yield f"{name} has no saving: {reason}."
        elif not compared_runs.same_prices(run, first):
            yield f"{name} pays other prices than {reference}, so its saving includes their effect."
        elif figures[name]["cost_basis"] != figures[reference]["cost_basis"]:
            yield f"The cost of {name} counts {figures[name]['cost_basis']}."
        if run.clock.step != first.clock.step:
            yield f"{name} has another step than {reference}, which alone changes peak and ramps."
    yield from compared_runs.shared_caveats(runs, figures)


def _differences(runs: Mapping[str, Results]) -> pd.DataFrame:
    keys = {name: dict(_leaves(run.scenario)) for name, run in runs.items()}
    table = pd.DataFrame(keys)
    table = table.drop(index=["name", "description"], errors="ignore").fillna("")
    return table[table.nunique(axis=1) > 1].head(_MOST_DIFFERENCES).rename_axis("key")


def _leaves(data: Mapping[str, Any], above: str = "") -> Iterator[tuple[str, str]]:
    for key, value in data.items():
        if isinstance(value, Mapping):
            is_implied = not above and key in ("components", "series")
            yield from _leaves(value, "" if is_implied else f"{above}{key}.")
        else:
            yield f"{above}{key}", metrics.as_written(value)
