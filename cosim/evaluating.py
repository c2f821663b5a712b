"""Measured data as the results of a run, so that it gets the same metrics, plots and report."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim import units
from cosim.clock import DAY, Clock
from cosim.engine.recording import versions
from cosim.errors import InputError, warn, warnings_to
from cosim.flexibility import BaselineModel
from cosim.results.folder import output_folder, working_folder
from cosim.results.reader import Results, load
from cosim.results.writer import Column, Writer
from cosim.runs import write_figures
from cosim.scenario.document import Document, from_python
from cosim.scenario.evaluation import event_rows
from cosim.scenario.schema import MAX_STEPS, Flexibility
from cosim.scenario.validation import validate
from cosim.series.from_pandas import SAVED_NAME, saved
from cosim.series.model import Series
from cosim.series.reading import Reading
from cosim.series.source import file_spec, load_series, read_as_it_is

Array = NDArray[np.float64]

_COMPONENT = "measured"
_RESPONSE_HOURS = 6
"""For how long after a change in price a fitted baseline allows for a response."""


@dataclass(frozen=True)
class _File:
    """A file of measurements, and the keys that say how to read any of its columns."""

    path: str
    keys: Mapping[str, Any]

    def reading(self, column: str, **own: Any) -> Reading:
        with warnings_to(lambda doubt: None):  # `series` gives them
            return read_as_it_is(self.path, {**self.keys, "column": column, "fill": None, **own})

    def series(self, column: str, clock: Clock, **own: Any) -> Series:
        spec = file_spec(self.path, {**self.keys, "column": column, **own})
        try:
            return load_series(spec, clock)
        except InputError as error:
            raise InputError(f"{self.path}: column '{column}': {error}") from None


def evaluate(
    data: str | Path | pd.DataFrame,
    *,
    price: str,
    demand: str,
    baseline: str | None = None,
    emissions: str | None = None,
    regressors: Iterable[str] = (),
    events: Sequence[Mapping[str, Any]] = (),
    price_unit: str | None = None,
    demand_unit: str | None = None,
    out: str | Path | None = None,
    report: bool = True,
    **keys: Any,
) -> Results:
    """Return measured data as `Results`, with the metrics and the report that a run has.

    The demand is the port `measured.power`, in kW.

    Args:
        data: a file, or a DataFrame that is indexed by time.
        price, demand: the columns of the price and of the demand that responded to it.
        baseline: the column of the demand without a response. By default it is estimated, by
            `cosim.flexibility.BaselineModel`.
        emissions: the column of CO2 intensity, in g/kWh unless its header says otherwise.
        regressors: columns that help to estimate the baseline, such as the outdoor temperature.
        events: as in a scenario, such as [{"start": "2017-01-12 17:00", "duration": "2h"}].
        price_unit: needed if the header has none. Else the cost is in price times kWh.
        demand_unit: a power, or an energy per row. Without one in the header, kW is assumed.
        out: the folder to write to; by default results/<the file's name>.
        report: whether to write report.html.
        keys: how to read the file, as for a series: `zone`, `stamps`, `fill` and so on.

    Raises:
        InputError: a column is missing, or has gaps and there is no `fill`.

    Example:
        cosim.evaluate("trial.csv", price="spot", demand="flexible", baseline="control").metrics
    """
    file = _as_file(data, keys)
    name = "measured" if isinstance(data, pd.DataFrame) else Path(data).stem
    regressors = list(regressors)
    if baseline and regressors:
        raise InputError("regressors serve to estimate a baseline. Give them or a baseline.")
    spec = _flexibility(baseline, emissions, events)

    doubts: list[str] = []
    with warnings_to(doubts.append):
        power_keys = _power_keys(file, demand, demand_unit)
        clock = _clock(file, [price, demand, *filter(None, [baseline, emissions])], demand)
        series = {"price": file.series(price, clock, **_price_keys(file, price, price_unit))}
        if emissions:
            unit = file.reading(emissions, values="mean").unit or "g/kWh"
            series["emissions"] = file.series(emissions, clock, unit=unit, values="mean")
        series["demand"] = file.series(demand, clock, **power_keys)
        power = _in_kw(series["demand"], clock)
        for event in spec.events:
            event_rows(event, clock)
        if baseline:
            usual_keys = _power_keys(file, baseline, demand_unit, like=power_keys)
            series["baseline"] = file.series(baseline, clock, **usual_keys)
            usual = _in_kw(series["baseline"], clock)
        else:
            causes = {
                c: file.series(c, clock, unit="1", values="mean").on(clock) for c in regressors
            }
            usual = _estimated(power, series["price"].on(clock), causes, spec, clock)
    doubts = [SAVED_NAME.sub("the DataFrame", doubt) for doubt in dict.fromkeys(doubts)]
    for doubt in doubts:
        warn(doubt)

    asked: dict[str, Any] = {
        "file": file.path,
        "price": price,
        "demand": demand,
        "baseline": baseline,
    }
    asked |= {"emissions": emissions, "regressors": regressors, "events": list(events), **keys}
    asked = {key: value for key, value in asked.items() if value}
    attributes = {
        "name": name,
        "scenario": json.dumps({_COMPONENT: asked}, default=str),
        "clock": json.dumps(asdict(clock)),
        "flexibility": spec.model_dump_json(),
        "flat_prices": "null",
        "versions": versions(),
        "input_hashes": json.dumps({file.path: series["price"].origin["sha256"]}),
        "warnings": json.dumps(doubts),
    }
    folder = output_folder(out, name)
    with working_folder(folder) as work:
        _store(work / "run.h5", attributes, clock, series, power)
        _store(work / "baseline.h5", attributes, clock, series, usual)
        write_figures(load(work), report)
    return load(folder)


def _as_file(data: str | Path | pd.DataFrame, keys: Mapping[str, Any]) -> _File:
    if not isinstance(data, pd.DataFrame):
        return _File(str(data), keys)
    path = saved(data)
    own = {key: value for key, value in path.series_keys.items() if key != "unit"}
    zone = str(getattr(data.index, "tz", None))
    if "/" in zone:
        own["zone"] = zone
    return _File(str(path), {**own, **keys})


def _flexibility(
    baseline: str | None, emissions: str | None, events: Sequence[Mapping[str, Any]]
) -> Flexibility:
    words = f"the column '{baseline}'" if baseline else "estimated from the demand itself"
    keys = {
        "penalty": "price",
        "demand": f"{_COMPONENT}.power",
        "emissions": "emissions" if emissions else None,
        "baseline": {"set": {"demand": baseline}, "name": words},
        "events": from_python(list(events), Path()),
    }
    document = Document(keys, {(): ""})
    spec, _ = validate(Flexibility, keys, document, ())
    document.raise_problems()
    assert spec is not None
    return spec


def _power_keys(
    file: _File, column: str, unit: str | None, like: Mapping[str, str] | None = None
) -> dict[str, str]:
    """Return the keys that read a column as power. One with no unit is `like` the demand."""
    stated = file.reading(column, values="mean").unit
    unit = stated if like and stated else unit or stated
    if unit is None and like:
        return dict(like)
    is_amount = file.keys.get("values", "mean") != "mean"
    if unit is None:
        unit = "kWh" if is_amount else "kW"
        warn(
            f"the column '{column}' states no unit, and is taken as {unit}. Give the demand's unit."
        )
    if units.compatible(unit, "kWh"):
        return {"unit": unit, "values": file.keys["values"] if is_amount else "total"}
    if not units.compatible(unit, "kW"):
        raise InputError(f"the column '{column}' is in {unit}, which is neither power nor energy.")
    return {"unit": unit}


def _price_keys(file: _File, column: str, unit: str | None) -> dict[str, str]:
    unit = unit or file.reading(column, values="mean").unit
    if unit is None:
        warn(
            f"the column '{column}' states no unit, so the cost is its numbers times kWh. The index"
            " does not depend on that. Give the price's unit, such as EUR/MWh."
        )
    units.penalty_numerator(unit or "1")  # it refuses what is no price
    return {"unit": unit or "1", "values": "mean"}


def _in_kw(series: Series, clock: Clock) -> Array:
    return series.on(clock) * units.conversion(series.unit, "kW")[0]


def _clock(file: _File, columns: list[str], demand: str) -> Clock:
    """Return the span in which every column has values, at the demand's shortest usual step."""
    own = file.reading(demand)
    readings = [own, *(file.reading(column, values="mean") for column in columns)]
    known = [np.flatnonzero(~np.isnan(each.values)) for each in readings]
    pairs = list(zip(readings, known, strict=True))
    start = max(int(each.start[rows[0]]) for each, rows in pairs)
    end = min(int(each.end[rows[-1]]) for each, rows in pairs)
    lengths = own.end - own.start
    step = int(np.gcd.reduce(lengths))
    if step < lengths.min() or (end - start) // step > MAX_STEPS:  # a logger's uneven steps
        step = int(np.median(lengths))
    if end - start < step:
        raise InputError(f"{file.path}: the columns have no time in common. Check their names.")
    if (start, end) != (own.start[0], own.end[-1]):
        warn("rows at the start or the end lack a value in some column, and are left out.")
    zone = file.keys.get("zone") or own.zone
    return Clock(start, step, (end - start) // step, zone)


def _estimated(
    power: Array, price: Array, causes: Mapping[str, Array], spec: Flexibility, clock: Clock
) -> Array:
    """Return the demand that time of day, season and `causes` explain.

    With events, it is fitted to the rows away from them. Otherwise it is the demand at the mean
    price, with the response to the last hours' prices fitted alongside.
    """
    demand = pd.Series(power.copy(), clock.local())
    alongside = None
    for event in spec.events:
        rows = event_rows(event, clock)
        first = max(rows.start - event.before // clock.step, 0)
        demand.iloc[first : rows.stop + event.after // clock.step] = np.nan
    if not spec.events:
        _require_surprises(price, clock)
        deviation = pd.Series(price - price.mean())
        lags = sorted({clock.steps_in(hours) for hours in range(1, _RESPONSE_HOURS + 1)})
        alongside = np.column_stack([deviation.shift(lag, fill_value=0) for lag in (0, *lags)])
    fitted = BaselineModel().fit(demand, dict(causes), alongside=alongside)
    usual = np.asarray(fitted.values, float)
    text = "The baseline is estimated, not measured, and every comparison with it is as uncertain."
    if spec.events:
        error = float(np.sqrt(((demand - usual) ** 2).mean()))
        text += f" Away from the events, where it was fitted, its RMSE is {error:.3g} kW."
    else:
        text += " It takes any link between price and demand for a response to the price."
    warn(text)
    return usual


def _require_surprises(price: Array, clock: Clock) -> None:
    is_weekend = clock.local().dayofweek >= 5
    by_time = pd.Series(price).groupby([clock.wall() % DAY, is_weekend])
    if (price - by_time.transform("mean")).std() <= 0.01 * price.std() + 1e-12:
        raise InputError(
            "the price is the same every day, so a response to it cannot be told from the daily"
            " habit. Give a column with the baseline, or name the events."
        )


def _store(
    path: Path, attributes: Mapping[str, Any], clock: Clock, series: Mapping[str, Series], kw: Array
) -> None:
    port = {"units": "kW", "long_name": "The demand.", "kind": "flow"}
    group = {"type": _COMPONENT, "links": "[]", "balance": "null"}
    with Writer(path, attributes) as writer:
        for name, each in series.items():
            writer.add_series(name, clock, each.on(clock), each.unit, each.origin)
        columns = [Column("power", slice(0, 1), False, port)]
        table = writer.add_component(_COMPONENT, clock, 1, columns, group)
        for row in kw[:, None]:
            table.append(row)
