"""From a table's wall-clock times to UTC on the two days a year when that is not plain."""

from datetime import tzinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.clock import DAY, time_zone
from cosim.series.zones import Seconds, both_readings, localize, offsets

Values = NDArray[np.float64]
Flags = NDArray[np.bool_]


def ignores_changes(wall: Seconds, values: Values, zone: str) -> bool:
    """Say whether a file keeps to winter time, although `zone` changes its clocks.

    A value in the skipped hour shows that. With no spring to tell, so does a single pass
    through the repeated hour.
    """
    tz = time_zone(zone)
    early, late, exists = both_readings(wall, tz)
    clocks_go_forward = (np.diff(offsets(np.sort(early), tz)) > 0).any()
    if clocks_go_forward or not exists.all():
        return bool((~exists & ~np.isnan(values)).any())
    in_repeated_hour = wall[early != late]
    return 0 < len(in_repeated_hour) == len(set(in_repeated_hour))


def lacks_spring_hour(wall: Seconds) -> bool:
    """Say whether one hour is absent in a Sunday night of March, as it is in local time."""
    moments = np.unique(wall)
    if len(moments) < 3:
        return False
    steps = np.diff(moments)
    after_a_hole = moments[1:][steps == np.median(steps) + 3600]
    times = pd.DatetimeIndex(after_a_hole.astype("datetime64[s]"))
    is_sunday_in_march = (times.month == 3) & (times.day_of_week == 6)
    return bool((is_sunday_in_march & times.hour.isin([2, 3, 4])).any())


def localize_ends(wall: Seconds, zone: tzinfo, values: Values) -> tuple[Seconds, Flags]:
    """Return the UTC of each interval's end, and whether it exists.

    At a clock change, an end is written on either the new clock or the old. Take what fits.
    """
    on_new_clock = localize(wall, zone, values)
    a_second_before, exists = localize(wall - 1, zone, values)
    on_old_clock = a_second_before + 1, exists

    def misfits(attempt: tuple[Seconds, Flags]) -> int:
        utc, exists = attempt
        skipped = (~exists & ~np.isnan(values)).sum()
        repeated = exists.sum() - len(np.unique(utc[exists]))
        return int(skipped + repeated)

    return min(on_new_clock, on_old_clock, key=misfits)


def localize_counted(
    day: Seconds, wall: Seconds, values: Values, zone: tzinfo
) -> tuple[Seconds, Flags]:
    """Return the UTC of numbered hours or periods, and whether each exists.

    On a day of 23 or 25 hours, the numbers either count on from midnight or follow the wall clock.
    """
    time = wall - day
    given = ~np.isnan(values)
    midnight = both_readings(day, zone)[0]
    day_length = both_readings(day + DAY, zone)[0] - midnight
    utc, exists = localize(wall, zone, np.where(time < DAY, values, np.nan))
    past_the_end = given & (time >= day_length)
    spring_follows_wall = (past_the_end & (day_length < DAY)).any()

    for date in np.unique(day[day_length != DAY]):
        rows = np.flatnonzero(day == date)
        hour_25 = rows[time[rows] >= DAY]
        if day_length[rows[0]] < DAY:
            counts_on = (given & ~exists)[rows].any() and not past_the_end[rows].any()
        elif hour_25.size and (spring_follows_wall or _stands_inside(hour_25, rows, time)):
            # Hour 25 is the name of the second pass through the repeated hour.
            early, late, _ = both_readings(wall[rows], zone)
            second_pass = late[early != late].min(initial=utc[hour_25].min())
            utc[hour_25] = second_pass + time[hour_25] - DAY
            counts_on = False
        else:
            counts_on = hour_25.size > 0
        if counts_on:
            utc[rows] = midnight[rows] + time[rows]
            exists[rows] = time[rows] < day_length[rows]
    return utc, exists & (given | (time < DAY))


def _stands_inside(extra: Seconds, rows: Seconds, time: Seconds) -> bool:
    """Say whether the `extra` rows were inserted in the middle of a day that is otherwise
    in order.
    """
    others = np.setdiff1d(rows, extra)
    in_the_middle = rows[0] < extra[0] and extra[-1] < rows[-1]
    return bool(in_the_middle and (np.diff(time[others]) > 0).all())


def true_lengths(start: Seconds, written: Values, zone: tzinfo) -> Values:
    """Return the seconds that ranges such as 02:00-03:00 last, from the difference of their ends.

    That difference is wrong for a range that ends at 00:59, and across a clock change.
    """
    length = np.round(written)
    lacks_a_second = length % 60 == 59
    lacks_a_minute = length % 900 == 840
    length = length + np.where(lacks_a_second, 1, 60 * lacks_a_minute)

    on_wall = length.astype(np.int64)
    before = np.roll(on_wall, 1)
    after = np.roll(on_wall, -1)
    stands_out = (on_wall != before) & (on_wall != after)
    for neighbour in (before, after):
        crosses = offsets(start, zone) != offsets(start + np.maximum(neighbour, 0), zone)
        off_by_hours = (neighbour > 0) & ((length - neighbour) % 3600 == 0)
        length = np.where(crosses & off_by_hours & stands_out, neighbour, length)

    end_of_days = both_readings(start + offsets(start, zone) + on_wall, zone)[0]
    return np.where(on_wall >= DAY, end_of_days - start, length)
