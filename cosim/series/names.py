"""Column names: built from one or more header rows, matched forgivingly, and searched for
a unit.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from itertools import product

from cosim.series.layout import Row
from cosim.series.text import in_other_code_pages
from cosim.units import CURRENCIES

_ATOM = (
    r"(?:[kMGT]?Wh?|[kMG]?J|[kM]?VA|°[CF]|deg[CF]|K|%|[hkM]?Pa|m?bar|[kc]?m(?:\^?[23]|[²³])?|mm|[lL]|k?g|t|s|min|h|"
    rf"[€$£]|{'|'.join(CURRENCIES)})"
)
_UNIT = re.compile(rf"{_ATOM}(?: ?/ ?{_ATOM}){{0,2}}")
_BRACKETS = re.compile(r"\[([^\]]*)\]|\(([^)]*)\)")
_IN_ASCII = str.maketrans({"°": "deg", "²": "^2", "³": "^3", "€": "EUR", "£": "GBP"})


def unit_in(name: str) -> str | None:
    """Return the unit in 'Price [EUR/MWh]', 'Flow (L/s)' or 'Load in MW'."""
    in_brackets = [square or round_ for square, round_ in _BRACKETS.findall(name)]
    for candidate in in_brackets + re.findall(r" in (\S+)$", name):
        text = re.sub(r"(?i)^euros?\b|^eur\b", "EUR", candidate.strip())
        text = text.replace("MWhe", "MWh").replace("deg C", "degC")
        if text == "C" and "[C]" in name:  # as EnergyPlus writes it
            return "degC"
        if text.lower() == "kelvin":  # a K alone may mean a thousand, or a difference
            return "K"
        if _UNIT.fullmatch(text) and "$" not in text and text not in "Kthms":
            return text.translate(_IN_ASCII)
    return None


def column_names(
    above: list[Row], kinds: str, width: int
) -> tuple[list[str], list[list[str]], int]:
    """Return each column's name, the other names it answers to, and the header's number of rows."""
    rows = _header_rows(above, width)
    if not rows:
        return [str(i + 1) for i in range(width)], [[] for _ in range(width)], 0
    of_numbers = {i for i, letter in enumerate(kinds[:width]) if letter == "n"} or set(range(width))
    names = rows[0]
    aliases = [[name] for name in names]
    used = 1
    for upper in rows[1:]:
        lower = [names[i] for i in of_numbers]
        is_a_remark = upper[0].endswith(":")
        has_titles = all(upper[i] for i in of_numbers) and not is_a_remark
        lower_are_units = has_titles and 2 * sum(map(_is_unit, lower)) >= len(lower)
        spread = _unmerged(upper, of_numbers)
        joined = [_joined(*pair, lower_are_units) for pair in zip(spread, names, strict=True)]
        for i in range(width):
            aliases[i] += [spread[i], joined[i]]

        are_distinct = all(lower) and len(set(lower)) == len(lower)
        if lower_are_units or not are_distinct:
            names = joined
            used += 1
        elif not is_a_remark:
            names = [name or title for name, title in zip(names, upper, strict=True)]
    return names, aliases, used


def _header_rows(above: list[Row], width: int) -> list[list[str]]:
    """Return the up to three rows of the header, the lowest first, each `width` cells wide."""
    rows: list[list[str]] = []
    for row in reversed(above[-3:]):
        cells = [" ".join(cell.split()) for cell in row.cells] + [""] * width
        if cells[0] != "#":
            cells[0] = cells[0].lstrip("#% ")
        elif len(row.cells) == width + 1:
            cells = cells[1:]
        has_one_cell = width > 1 and not any(cells[1:])
        could_be_header = not rows and len(row.cells) > 1 and (len(above) > 1 or width == 2)
        is_a_title = has_one_cell and not could_be_header
        if is_a_title or (rows and row.cells[0].startswith("#")):
            break
        rows.append(cells[:width])
    return rows


def _is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(text) or _BRACKETS.fullmatch(text) or text == "-")


def _unmerged(row: list[str], of_numbers: set[int]) -> list[str]:
    """Repeat a merged cell over the blanks to its right, among the columns of numbers."""
    cells = list(row)
    for i in range(1, len(cells)):
        if not cells[i] and {i - 1, i} <= of_numbers:
            cells[i] = cells[i - 1]
    return cells


def _joined(upper: str, lower: str, lower_is_unit: bool) -> str:
    if lower_is_unit and upper and lower and not _BRACKETS.fullmatch(lower):
        return f"{upper} [{lower}]"
    return f"{upper} {lower}".strip()


def fold(text: str) -> str:
    """Return text without the differences of case, padding and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _bare(text: str) -> str:
    return re.sub(r"[\s_]+", "", fold(text))


def _without_unit(text: str) -> str:
    return _bare(re.sub(r"\s*(\[[^\]]*\].*|\([^)]*\)|\sin \S+)$", "", text))


def matches(wanted: str, names: Sequence[str], aliases: Sequence[Sequence[str]]) -> list[int]:
    """Return the columns that fit `wanted` best: as written, then ever more loosely."""
    forms: list[tuple[Callable[[str], str], Callable[[str], str]]]
    forms = [(str, str), (fold, fold), (_bare, _bare), (_bare, _without_unit)]
    spellings = [wanted] if wanted.isascii() else [wanted, *in_other_code_pages(wanted)]
    own_names = [[name] for name in names]
    for spelling, (of_wanted, of_name), known in product(spellings, forms, (own_names, aliases)):
        target = of_wanted(spelling)
        found = [i for i, each in enumerate(known) if target in map(of_name, filter(None, each))]
        if found:
            return found
    return []
