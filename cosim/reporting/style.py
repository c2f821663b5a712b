"""The look of every plot. Matplotlib is imported with this module, so import it late."""

import io
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.dates import AutoDateLocator
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter

from cosim.reporting.colours import COLOURS

_STYLE: Any = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "date.converter": "concise",
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,  # `drawing` asks for it, and `fix_layout` ends it
    "font.size": 9.5,
    "grid.color": "#e4e9ef",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "svg.hashsalt": "cosim",
    "text.parse_math": False,
}


class StyledFigure(Figure):
    """A Matplotlib figure that keeps its style when it is saved, and shows itself in Jupyter.

    Its `caption` says what to see in it.
    """

    caption = ""

    def for_print(self, width: float = 3.5) -> "StyledFigure":
        """Scale the figure to a width in inches, with smaller text and fewer ticks. Return it.

        A journal's column is about 3.5 inches wide, and its page 7.
        """
        rows = max(axes.get_gridspec().nrows for axes in self.axes if axes.get_gridspec())  # type: ignore[union-attr]
        self.set_size_inches(width, 0.8 + 1.2 * rows)
        size = 7 if width < 5 else 8
        for text in self.findobj(Text):
            text.set_fontsize(size)
        for axes in self.axes:
            axes.tick_params(labelsize=size)
            locator = axes.xaxis.get_major_locator()
            if isinstance(locator, AutoDateLocator):
                locator.minticks = 2
                locator.maxticks = dict.fromkeys(locator.maxticks, round(1.5 * width) + 2)  # type: ignore[attr-defined]
            if len(axes.get_xlabel()) > 30 and width < 5:
                axes.set_xlabel(textwrap.fill(axes.get_xlabel(), 25), fontsize=size)
        return self

    def fix_layout(self) -> None:
        """Place the axes once and for all. That spares `savefig` a trial drawing."""
        engine = self.get_layout_engine()
        if engine is not None:
            with matplotlib.rc_context(_STYLE):
                engine.execute(self)
                self.set_layout_engine(None)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(_STYLE):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=100)
        return image.getvalue()


@contextmanager
def drawing(
    caption: str, rows: int = 1, columns: int = 1, *, height: float = 0, **options: Any
) -> Iterator[tuple[StyledFigure, Any]]:
    """Yield a new figure, and its axes as `subplots` gives them."""
    with matplotlib.rc_context(_STYLE):
        figure = StyledFigure(figsize=(10, height or 1.2 + 1.9 * rows), layout="constrained")
        figure.caption = caption
        yield figure, figure.subplots(rows, columns, **options)
        for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
            # The default labels are math text, which is switched off.
            if axis.get_scale() == "log":
                axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
                axis.set_minor_formatter(FuncFormatter(lambda value, _: ""))
