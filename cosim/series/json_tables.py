"""The tables in a JSON document, however deep they lie, and what it says about them."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.series.layout import Row
from cosim.series.numbers import as_cell
from cosim.series.text import MAX_CELLS, too_large

Record = dict[str, Any]


def read_json(path: Path, text: str) -> tuple[dict[str, list[Row]], dict[str, str]]:
    """Return each table by its key, and the single values that stand outside the tables.

    A table is a list of records, or an object of equally long lists.
    """
    tables: dict[str, list[Row]] = {}
    metadata: dict[str, str] = {}

    def visit(node: Any, name: str, parent: Record) -> None:
        if _is_records(node):
            tables[name] = _rows(path, list(_flat_records(node)), _units(parent, name))
        elif isinstance(node, dict):
            if records := _columns_as_records(node):
                tables[name] = _rows(path, records, _units(parent, name))
            for key, child in node.items():
                if isinstance(child, dict | list):
                    visit(child, key, node)
                else:
                    metadata.setdefault(key, as_cell(child))

    try:
        lines = text.strip().split("\n")
        by_line = len(lines) > 1 and all(line[:1] + line.rstrip()[-1:] == "{}" for line in lines)
        visit([json.loads(line) for line in lines] if by_line else json.loads(text), "", {})
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). Download it again.") from None
    if not tables:
        raise InputError(f"{path} holds no list of records. Download the data as CSV.")
    return tables, metadata


def _is_records(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and all(isinstance(item, dict) for item in node)


def _columns_as_records(node: Record) -> list[Record]:
    lists = {key: value for key, value in node.items() if isinstance(value, list) and value}
    columns = {key: value for key, value in lists.items() if not isinstance(value[0], dict | list)}
    if len({len(values) for values in columns.values()}) != 1:
        return []
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _flat_records(records: list[Record]) -> Iterator[Record]:
    """Yield records of single values.

    One that holds a list of records yields those, with its labels.
    """
    nested = [_flat(record) for record in records]
    for record in nested:
        inner = [value for value in record.values() if _is_records(value)]
        if not inner:
            yield record
            continue
        # A number beside a lone list, such as its mean, labels nothing and would pass for a series.
        labelling = (str, int) if len(nested) > 1 else str
        labels = {key: value for key, value in record.items() if isinstance(value, labelling)}
        for item in _flat_records(max(inner, key=len)):
            yield {key: value for key, value in labels.items() if key not in item} | item


def _flat(record: Record) -> Record:
    """Lift the fields of inner objects. A field keeps its own name, unless two would share it."""
    if not any(isinstance(value, dict) for value in record.values()):
        return record
    fields = []
    for key, value in record.items():
        inner = _flat(value) if isinstance(value, dict) else {"": value}
        fields += [(f"{key}.{name}".rstrip("."), name or key, item) for name, item in inner.items()]
    short_names = [short for _, short, _ in fields]
    return {short if short_names.count(short) == 1 else full: item for full, short, item in fields}


def _units(parent: Record, name: str) -> Record:
    """Return the units by column, which stand beside a table as `hourly_units` does beside
    `hourly`.
    """
    units = parent.get(f"{name}_units", parent.get("units"))
    return units if isinstance(units, dict) else {}


def _rows(path: Path, records: list[Record], units: Record) -> list[Row]:
    keys = list(dict.fromkeys(key for record in records for key in record))
    if len(keys) * len(records) > MAX_CELLS:
        raise too_large(path)
    header = [f"{key} ({units[key]})" if key in units and key != "time" else key for key in keys]
    body = ([as_cell(record.get(key)) for key in keys] for record in records)
    return [Row(0, header), *(Row(number, cells) for number, cells in enumerate(body, 1))]
