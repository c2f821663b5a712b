"""Column names: built from one or more header rows, matched forgivingly, and searched for
a unit.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence

from cosim.series.layout import Row
from cosim.series.text import in_other_code_pages
from cosim.units import CURRENCIES

_ATOM = (
    r"(?:[kMGT]?Wh?|[kMG]?J|[kM]?VA|°[CF]|deg[CF]|K|%|[hkM]?Pa|m?bar|[kc]?m(?:\^?[23]|[²³])?|mm|[lL]|k?g|t|s|min|h|"
    rf"[€$£]|{'|'.join(CURRENCIES)})"
)
_UNIT = re.compile(rf"{_ATOM}(?: ?/ ?{_ATOM}){{0,2}}")
_BRACKETS = re.compile(r"\[([^\]]*)\]|\(([^)]*)\)")


def unit_in(name: str) -> str | None:
    """Return the unit in 'Price [EUR/MWh]', 'Flow (L/s)' or 'Load in MW'."""
    candidates = [a or b for a, b in _BRACKETS.findall(name)] + re.findall(r" in (\S+)$", name)
    for text in candidates:
        text = (
            re.sub(r"(?i)^euros?\b|^eur\b", "EUR", text.strip())
            .replace("MWhe", "MWh")
            .replace("deg C", "degC")
        )
        text = "degC" if f"[{text}]" in name and text == "C" else text  # as EnergyPlus writes it
        if text.lower() == "kelvin":  # a K alone may mean a thousand, or a difference
            return "K"
        if _UNIT.fullmatch(text) and "$" not in text and text not in "Kthms":
            return (
                text.replace("°", "deg")
                .replace("²", "^2")
                .replace("³", "^3")
                .replace("€", "EUR")
                .replace("£", "GBP")
            )
    return None


def column_names(
    above: list[Row], kinds: str, width: int
) -> tuple[list[str], list[list[str]], int]:
    """Return each column's name, the other names it answers to, and how many rows the
    header has.
    """
    rows: list[list[str]] = []
    for row in reversed(above[-3:]):
        cells = [" ".join(cell.split()) for cell in row.cells] + [""] * width
        cells[0] = cells[0].lstrip("#% ") if cells[0] != "#" else "#"
        if cells[0] == "#" and len(row.cells) == width + 1:
            cells = cells[1:]
        title = not any(cells[1:]) and width > 1
        if title and (rows or len(row.cells) == 1 or (len(above) == 1 and width > 2)):
            break
        if rows and row.cells[0].startswith("#"):
            break
        rows.append(cells[:width])
    if not rows:
        return [str(i + 1) for i in range(width)], [[] for _ in range(width)], 0
    values = {i for i in range(width) if kinds[i : i + 1] == "n"} or set(range(width))
    names, used = rows[0], 1
    aliases = [[name] for name in names]
    for upper in rows[1:]:
        lower = [names[i] for i in values]
        units = 2 * sum(
            bool(_UNIT.fullmatch(n) or _BRACKETS.fullmatch(n) or n == "-") for n in lower
        ) >= len(lower)
        units = units and all(upper[i] for i in values) and not upper[0].endswith(":")
        spread = list(upper)
        for i in range(1, width):  # a merged cell stands over the blanks to its right
            spread[i] = spread[i] or (spread[i - 1] if i in values and i - 1 in values else "")
        joined = [
            f"{a} [{b}]" if units and a and b and not _BRACKETS.fullmatch(b) else f"{a} {b}".strip()
            for a, b in zip(spread, names, strict=True)
        ]
        for i in range(width):
            aliases[i] += [spread[i], joined[i]]
        if units or not all(lower) or len(set(lower)) < len(lower):
            names, used = joined, used + 1
        elif not upper[0].endswith(":"):
            names = [name or above for name, above in zip(names, upper, strict=True)]
    return names, aliases, used


def fold(text: str) -> str:
    """Return text without the differences of case, padding and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _bare(text: str) -> str:
    return re.sub(r"[\s_]+", "", fold(text))


def _without_unit(text: str) -> str:
    return _bare(re.sub(r"\s*(\[[^\]]*\].*|\([^)]*\)|\sin \S+)$", "", text))


def matches(wanted: str, names: Sequence[str], aliases: Sequence[Sequence[str]]) -> list[int]:
    """Return the columns that fit `wanted` best: as written, then ever more loosely."""
    forms: list[tuple[Callable[[str], str], Callable[[str], str]]] = [
        (str, str),
        (fold, fold),
        (_bare, _bare),
    ]
    forms.append((_bare, _without_unit))
    for spelling in (wanted, *([] if wanted.isascii() else in_other_code_pages(wanted))):
        for mine, theirs in forms:
            for known in ([[name] for name in names], aliases):
                if found := [
                    i
                    for i, each in enumerate(known)
                    if mine(spelling) in map(theirs, filter(None, each))
                ]:
                    return found
    return []
