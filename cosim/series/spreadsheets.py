"""Excel 97, binary Excel and OpenDocument workbooks as rows of text. python-calamine reads them."""

import io
from datetime import timedelta
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.series.layout import Row
from cosim.series.numbers import as_cell
from cosim.series.text import MAX_CELLS, too_large


def read_spreadsheet(path: Path, raw: bytes) -> dict[str, list[Row]]:
    """Return the rows of each visible sheet.

    Dates become ISO 8601, and a formula its stored result.
    """
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    sheets = {}
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        for listed in workbook.sheets_metadata:
            if listed.visible != SheetVisibleEnum.Visible:
                continue
            sheet = workbook.get_sheet_by_name(listed.name)
            if sheet.total_height * sheet.total_width > MAX_CELLS:
                raise too_large(path)
            rows = enumerate(sheet.to_python(skip_empty_area=False), 1)
            sheets[listed.name] = [Row(line, _cells(values)) for line, values in rows]
    except CalamineError as error:
        raise InputError(
            f"{path} is a damaged workbook of Excel 97 or OpenDocument, "
            f"or has a password ({error}). Save it as plain .xlsx or CSV."
        ) from None
    return sheets


def _cells(values: list[Any]) -> list[str]:
    cells = [_cell(value) for value in values]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _cell(value: Any) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value).upper() if isinstance(value, bool) else as_cell(value)
