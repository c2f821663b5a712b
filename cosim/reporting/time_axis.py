"""A plot's axis of time."""

from typing import Any

from cosim.clock import Clock, time_zone

MOST_POINTS = 1500
"""More steps than this cannot be told apart on a page."""


def time_edges(axes: Any, clock: Clock, rows: Any) -> Any:
    """Return rows as positions on a date axis that is labelled in local time."""
    from matplotlib import dates

    locator = dates.AutoDateLocator(time_zone(clock.zone))
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, time_zone(clock.zone)))
    return dates.date2num((clock.start + clock.step * rows).astype("datetime64[s]"))
