"""One HTML page with no scripts and nothing to fetch. All text is escaped."""

import base64
import io
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from cosim.files import write_text
from cosim.reporting.colours import COLOURS, GREY
from cosim.reporting.numbers import number
from cosim.spare_core import shared_map

__all__ = ["COLOURS", "GREY", "Card", "Page"]


class Card(NamedTuple):
    """A headline figure, a line of detail under it, and whether it is bad news."""

    value: str
    detail: str = ""
    is_bad: bool = False


class Page:
    """A page built from top to bottom."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self.title, self.subtitle = title, subtitle
        self.blocks: list[tuple[str, Any]] = []

    def heading(self, text: str) -> None:
        """Start a section."""
        self.blocks.append(("heading", text))

    def text(self, text: str) -> None:
        """Add a paragraph."""
        self.blocks.append(("text", text))

    def note(self, text: str) -> None:
        """Add something that the reader must not miss."""
        self.blocks.append(("note", text))

    def cards(self, figures: Mapping[str, str | Card]) -> None:
        """Add a row of headline figures."""
        cards = {k: Card(each) if isinstance(each, str) else each for k, each in figures.items()}
        self.blocks.append(("cards", cards))

    @contextmanager
    def folded(self, summary: str) -> Iterator[None]:
        """Fold away all that is added within the block."""
        self.blocks.append(("fold", summary))
        yield
        self.blocks.append(("unfold", None))

    def details(self, summary: str, text: str) -> None:
        """Add preformatted text that is folded away."""
        self.blocks.append(("details", {"summary": summary, "text": text}))

    def table(self, frame: pd.DataFrame, caption: str = "") -> None:
        """Add a frame's columns, without its index."""
        rows = [
            [cell if isinstance(cell, str) else number(cell) for cell in row]
            for row in frame.itertuples(index=False)
        ]
        numeric = [all(_is_number(row[i]) for row in rows) for i in range(frame.shape[1])]
        table = {"columns": list(frame.columns), "rows": rows, "numeric": numeric}
        self.blocks.append(("table", table | {"caption": caption}))

    @contextmanager
    def figure(
        self, caption: str, rows: int = 1, columns: int = 1, *, height: float = 0, **options: Any
    ) -> Iterator[Any]:
        """Yield matplotlib axes as `subplots` does, then add the figure.

        The caption says what to see.
        """
        from cosim.reporting.style import drawing

        with drawing(caption, rows, columns, height=height, **options) as (figure, axes):
            yield axes
        self.add(figure)

    def add(self, figure: Any) -> None:
        """Add a finished figure, which has a `caption`."""
        self.blocks.append(("figure", _picture(figure)))

    def write(self, path: str | Path) -> None:
        """Write the page as one HTML file."""
        from jinja2 import Environment

        template = Environment(autoescape=True, trim_blocks=True).from_string(
            Path(__file__).with_name("page.html").read_text("utf-8")
        )
        write_text(
            path, template.render(title=self.title, subtitle=self.subtitle, blocks=self.blocks)
        )


class PageOfManyFigures(Page):
    """A page that renders its figures when it is written, on two cores if it can.

    A figure must not be changed after it has been added.
    """

    def add(self, figure: Any) -> None:
        self.add_later(lambda: figure)

    def add_later(self, draw: Callable[..., Any], *arguments: Any) -> None:
        """Add the figure that `draw(*arguments)` will return."""
        self.blocks.append(("undrawn", partial(draw, *arguments)))

    def write(self, path: str | Path) -> None:
        places = [place for place, (kind, _) in enumerate(self.blocks) if kind == "undrawn"]
        pictures = shared_map(_drawn_picture, [self.blocks[place][1] for place in places])
        for place, picture in zip(places, pictures, strict=True):
            self.blocks[place] = ("figure", picture)
        super().write(path)


def _drawn_picture(draw: Callable[[], Any]) -> dict[str, str]:
    figure = draw()
    figure.fix_layout()
    return _picture(figure)


def _picture(figure: Any) -> dict[str, str]:
    """Return a figure as the `source` of an image, with its `caption`."""
    image = io.BytesIO()
    figure.savefig(image, format="svg", dpi=150, metadata={"Date": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
    return {"source": source, "caption": figure.caption}


def _is_number(cell: str) -> bool:
    return len(cell) < 20 and bool(re.match(r"([-+]|> )?\d|–|$", cell))
