"""Where a run's series came from."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.results.reader import Results
from cosim.series.from_pandas import SAVED_NAME


def series_origins(results: Results) -> dict[str, dict[str, Any]]:
    groups = results.groups.items()
    return {name: json.loads(own["origin"]) for name, own in groups if own["kind"] == "series"}


def data_sources(origins: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """Return a row for each series: where it came from and what was done to it."""
    rows = []
    for name, origin in origins.items():
        note = origin.get("note", "").rstrip(".")
        remarks = "; ".join(filter(None, [note, *origin["notes"]]))
        filled = f"{origin['filled']} ({origin['fill']})" if origin["filled"] else "0"
        publisher = origin.get("publisher", "")
        rows.append((name, _source(origin), publisher, origin["forecast"], filled, remarks))
    columns = ["Series", "Source", "Publisher", "Forecast", "Filled", "Remarks"]
    return pd.DataFrame(rows, columns=columns)


def _source(origin: Mapping[str, Any]) -> str:
    if "formula" in origin:
        return f"{origin['kind'].capitalize()}: {origin['formula']}"
    if "example" in origin:
        kind = "Synthetic example" if origin["kind"] == "synthetic" else "Example"
        return f"{kind}: {origin['example']}"
    file = SAVED_NAME.sub("A pandas object", Path(origin["file"]).name)
    return f"{file}, {origin['column']} (SHA-256 {origin['sha256'][:12]})"
