"""One HTML page with no scripts and nothing to fetch. All text is escaped."""

import base64
import io
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.files import write_text
from cosim.reporting.summary import number

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#000000")
"""The palette of Okabe and Ito, which colour-blind readers can tell apart."""
GREY = "#6b7683"

_STYLE: Any = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "date.converter": "concise",
    "font.size": 9.5,
    "grid.color": "#e4e9ef",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "svg.hashsalt": "cosim",
    "text.parse_math": False,
}


class Page:
    """A page built from top to bottom."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self.title, self.subtitle = title, subtitle
        self.blocks: list[tuple[str, Any]] = []

    def heading(self, text: str) -> None:
        self.blocks.append(("heading", text))

    def text(self, text: str) -> None:
        self.blocks.append(("text", text))

    def note(self, text: str) -> None:
        """Add something that the reader must not miss."""
        self.blocks.append(("note", text))

    def cards(self, figures: Mapping[str, str]) -> None:
        """Add a row of headline figures."""
        self.blocks.append(("cards", figures))

    def details(self, summary: str, text: str) -> None:
        """Add preformatted text that is folded away."""
        self.blocks.append(("details", {"summary": summary, "text": text}))

    def table(self, frame: pd.DataFrame, caption: str = "") -> None:
        """Add a frame's columns, without its index."""
        rows = [
            [c if isinstance(c, str) else number(c) for c in row]
            for row in frame.itertuples(index=False)
        ]
        numeric = [
            all(re.match(r"-?\d|–|$", row[i]) and len(row[i]) < 20 for row in rows)
            for i in range(frame.shape[1])
        ]
        self.blocks.append(
            (
                "table",
                {
                    "columns": list(frame.columns),
                    "rows": rows,
                    "numeric": numeric,
                    "caption": caption,
                },
            )
        )

    @contextmanager
    def figure(
        self, caption: str, rows: int = 1, columns: int = 1, *, height: float = 0, **options: Any
    ) -> Iterator[Any]:
        """Yield matplotlib axes as `subplots` does, then add the figure.

        The caption says what to see.
        """
        import matplotlib
        from cycler import cycler
        from matplotlib.figure import Figure
        from matplotlib.ticker import FuncFormatter

        style: Any = _STYLE | {"axes.prop_cycle": cycler(color=COLOURS)}
        with matplotlib.rc_context(style):
            figure = Figure(figsize=(10, height or 1.2 + 1.9 * rows), layout="constrained")
            yield figure.subplots(rows, columns, **options)
            for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
                # The default labels are math text, which is switched off.
                if axis.get_scale() == "log":
                    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
                    axis.set_minor_formatter(FuncFormatter(lambda value, _: ""))
            image = io.BytesIO()
            figure.savefig(image, format="svg", dpi=150, metadata={"Date": None})
        source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
        self.blocks.append(("figure", {"source": source, "caption": caption}))

    def write(self, path: str | Path) -> None:
        from jinja2 import Environment

        template = Environment(autoescape=True, trim_blocks=True).from_string(
            Path(__file__).with_name("page.html").read_text("utf-8")
        )
        write_text(
            path, template.render(title=self.title, subtitle=self.subtitle, blocks=self.blocks)
        )
