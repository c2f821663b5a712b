"""Choosing the form of a response from the data: how early it starts, and what it varies with.

Each form is judged by its marginal likelihood, in a quick regression whose prior only says that the
response fades. A richer form is taken where it lowers the deviance by `DECISIVE`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.flexibility._noise import complete_rows, whiten
from cosim.flexibility._shrinkage import DECISIVE, Shrunk, positions, shrink, shrink_series
from cosim.flexibility.linear._regression import Array, lagged_prices

Choice = bool | Literal["fit"]

_LEADS = (1, 2, 3, 4, 6, 8, 12)
"""The hours of anticipation that are tried."""
_FADING = 6.0
"""The hours in which the quick prior falls by a factor of e, at least."""
_LEAST_ROWS_OF_A_SIDE = 24
_GAIN_ORDERS = np.arange(1, 4)
_GAIN_ANGLES = 2 * np.pi * np.arange(24)[:, None] / 24 * _GAIN_ORDERS
_GAIN_WAVES = np.hstack([np.cos(_GAIN_ANGLES), np.sin(_GAIN_ANGLES)]) / np.tile(
    np.sqrt(_GAIN_ORDERS), 2
)


@dataclass(frozen=True, eq=False)
class Record:
    """What the regression is made from. NaN marks a gap.

    Attributes:
        price: less the reference price.
        change: the demand less `known`.
        known: the baseline that was given, or else zero.
        groups, free: the columns of the baseline, and the groups of them that are not shrunk.
        hour: each row's hour on the local clock, if the rows have dates.
        after: the steps for which a price acts.
    """

    price: Array
    change: Array
    known: Array
    groups: Mapping[str, Array]
    free: set[str]
    hour: NDArray[np.int64] | None
    step_hours: float
    after: int

    @property
    def others(self) -> Array:
        """The columns of the baseline, side by side."""
        return np.hstack(list(self.groups.values()))

    def sides(self, lead: int, asymmetric: bool) -> list[Array]:
        """Return the prices that act on each row: all, or those above and below the reference."""
        lagged = lagged_prices(self.price, lead + self.after, lead)
        return [np.maximum(lagged, 0), np.minimum(lagged, 0)] if asymmetric else [lagged]


@dataclass(frozen=True, eq=False)
class Form:
    """The form of a response, and what the quick regression found out for the final one.

    Attributes:
        lead, asymmetric, reference_baseline: as in `LinearFunction`.
        gains: the `hourly_gain` of each side.
        scale: for each row, the baseline over `reference_baseline`, or 1.
        quick: the quick regression. Its first weights are the baseline's.
        taps: the filter that makes its noise white.
        beyond_profile: whether the baseline needs more than a daily profile and straight lines.
    """

    lead: int
    asymmetric: bool
    reference_baseline: float | None
    gains: list[Array | None]
    scale: Array
    quick: Shrunk
    taps: Array
    beyond_profile: bool = False

    def columns(self, record: Record) -> list[Array]:
        """Return for each side the columns that its impulse response multiplies."""
        columns = []
        for side, gain in zip(record.sides(self.lead, self.asymmetric), self.gains, strict=True):
            factor = self.scale if gain is None else self.scale * gain[record.hour]
            columns.append(side * factor[:, None])
        return columns


def choose_form(
    record: Record,
    lead: int | Literal["fit"],
    asymmetric: Choice,
    proportional: Choice,
    by_hour: Choice,
    plain_groups: set[str],
) -> Form:
    """Settle each argument that is "fit".

    Args:
        plain_groups: the groups of the baseline that a daily profile and straight lines cover.
    """
    leads = _leads(record) if lead == "fit" else [lead]
    splits = _splits(record, asymmetric)
    widest = record.sides(leads[-1], splits[-1])
    groups = {**record.groups, **_faded(widest, leads[-1], record.step_hours)}
    quick, taps = shrink_series(groups, record.change, record.step_hours, record.free)

    others = record.others
    baseline = record.known + others @ quick.weights[: others.shape[1]]
    seen = np.isfinite(baseline + record.change)
    mean = float(baseline[seen].mean())
    positive = mean > 0 and np.quantile(baseline[seen], 0.02) > 0
    if proportional is True and not positive:
        raise InputError("a response cannot be proportional to a baseline that falls below zero.")
    ones = np.ones(len(baseline))
    level = np.maximum(baseline, 0) / mean if positive else ones
    scalings = _options(proportional) if positive else [False]

    form = Form(
        lead=leads[-1],
        asymmetric=splits[-1],
        reference_baseline=None,
        gains=[None] * len(widest),
        scale=ones,
        quick=quick,
        taps=taps,
    )
    lead, split, scaled = _best(record, form, level, leads, splits, scalings)
    form = replace(form, lead=lead, asymmetric=split, gains=[None] * (1 + split))
    if scaled:
        form = replace(form, reference_baseline=mean, scale=level)
    form = _refitted(record, form, plain_groups)
    if by_hour is True and record.hour is None:
        raise InputError("a response by hour of the day needs a demand indexed by local time.")
    if by_hour and record.hour is not None:
        form = replace(form, gains=_gains(record, form, forced=by_hour is True))
    return form


def _options(choice: Choice) -> list[bool]:
    """Return the values to try, the simpler first."""
    return [False, True] if choice == "fit" else [bool(choice)]


def _leads(record: Record) -> list[int]:
    steps = {int(np.ceil(hours / record.step_hours - 1e-9)) for hours in _LEADS}
    return [0, *sorted(lead for lead in steps if lead <= min(record.after, 48))]


def _splits(record: Record, asymmetric: Choice) -> list[bool]:
    """Return whether to try one response, two or both. Two need prices on either side."""
    price = record.price[np.isfinite(record.change)]
    rarer = min(np.sum(price > 0), np.sum(price < 0))
    if rarer >= _LEAST_ROWS_OF_A_SIDE:
        return _options(asymmetric)
    if asymmetric is True:
        raise InputError(
            f"rises and falls cannot be told apart: only {rarer} prices lie on one side of the"
            " usual one. Fit one response for both."
        )
    return [False]


def _faded(sides: list[Array], lead: int, step_hours: float) -> dict[str, Array]:
    """Return groups whose weights are alike in size if the response jumps and then fades."""
    groups = {}
    for i, side in enumerate(sides):
        distance = np.abs(np.arange(side.shape[1]) - lead)
        fading = np.exp(-distance / max(_FADING / step_hours, (side.shape[1] - lead) / 4))
        groups[f"response {i}"] = side * fading
        groups[f"jump {i}"] = side[:, [lead]]
    return groups


def _gram(columns: list[Array], form: Form) -> tuple[Array, int]:
    """Return the products of the columns once their noise is white, and the number of rows."""
    table = np.column_stack(columns)
    seen = complete_rows(table)
    rows = whiten(table, seen, form.taps)
    return rows.T @ rows, int(seen.sum()) - len(form.taps) + 1


def _beside_baseline(record: Record, form: Form, columns: list[Array]) -> tuple[Array, int]:
    """Return the same for these columns and the demand, with the baseline integrated out."""
    others = record.others
    width = others.shape[1]
    gram, count = _gram([others, *columns, record.change], form)
    inner = gram[:width, :width] + np.diag(form.quick.penalties[:width])
    across = gram[:width, width:]
    return gram[width:, width:] - across.T @ np.linalg.solve(inner, across), count


def _best(
    record: Record,
    widest: Form,
    level: Array,
    leads: list[int],
    splits: list[bool],
    scalings: list[bool],
) -> tuple[int, bool, bool]:
    """Return the lead, and whether the response is asymmetric and proportional."""
    if len(leads) == len(splits) == len(scalings) == 1:
        return leads[0], splits[0], scalings[0]
    sides = widest.columns(record)
    columns = [side * level[:, None] if scaled else side for scaled in scalings for side in sides]
    gram, count = _beside_baseline(record, widest, columns)
    # Each candidate's columns are sums of those in `gram`. These tables say which.
    identity = np.eye(len(gram))
    picks = np.hsplit(identity[:, :-1], len(scalings))

    @cache
    def deviance(lead: int, split: bool, scaled: bool) -> float:
        parts = np.hsplit(picks[scalings.index(scaled)], len(sides))
        parts = parts if split else [np.sum(parts, axis=0)]
        parts = [part[:, widest.lead - lead :] for part in parts]
        groups = _faded(parts, lead, record.step_hours)
        mixing = np.column_stack([*groups.values(), identity[:, -1]])
        found = shrink(mixing.T @ gram @ mixing, count, positions(groups), ())
        additions = (lead > leads[0]) + (split != splits[0]) + (scaled != scalings[0])
        return found.deviance + DECISIVE * additions

    pairs = [(split, scaled) for split in splits for scaled in scalings]
    split, scaled = min(pairs, key=lambda pair: deviance(leads[-1], *pair))
    least = min(deviance(lead, split, scaled) for lead in leads)
    close = [lead for lead in leads if deviance(lead, split, scaled) <= least + 2]
    return close[0], split, scaled


def _refitted(record: Record, form: Form, plain_groups: set[str]) -> Form:
    """Fit the baseline again beside the chosen form, and see whether its richer groups count."""
    response = _faded(form.columns(record), form.lead, record.step_hours)
    groups = {**record.groups, **response}
    gram, count = _gram([*groups.values(), record.change], form)
    where = positions(groups)
    quick = shrink(gram, count, where, record.free)

    plain = {name: part for name, part in groups.items() if name in {*plain_groups, *response}}
    kept = np.r_[(*(where[name] for name in plain), -1)]
    simpler = shrink(gram[np.ix_(kept, kept)], count, positions(plain), record.free)
    form = replace(form, quick=quick, beyond_profile=quick.deviance + DECISIVE < simpler.deviance)
    if form.reference_baseline is None:
        return form
    others = record.others
    baseline = record.known + others @ quick.weights[: others.shape[1]]
    return replace(form, scale=np.maximum(baseline, 0) / form.reference_baseline)


def _gains(record: Record, form: Form, forced: bool) -> list[Array | None]:
    """Return by how much each side's response is multiplied in each hour of the day."""
    faded = _faded(form.columns(record), form.lead, record.step_hours)
    where = positions({**record.groups, **faded})
    effects = {name: columns @ form.quick.weights[where[name]] for name, columns in faded.items()}
    responses = [effects[f"response {i}"] + effects[f"jump {i}"] for i in range(len(form.gains))]

    sizes = {"sizes": np.column_stack(responses)}
    daily = _GAIN_WAVES[record.hour]
    waves = {str(i): part[:, None] * daily for i, part in enumerate(responses)}
    gram, count = _beside_baseline(record, form, [*sizes.values(), *waves.values()])
    found = shrink(gram, count, positions(sizes | waves), sizes)
    kept = np.r_[: len(responses), -1]
    constant = shrink(gram[np.ix_(kept, kept)], count, positions(sizes), sizes)
    if not forced and found.deviance + DECISIVE > constant.deviance:
        return form.gains

    gains: list[Array | None] = []
    for i, response in enumerate(responses):
        swing = _GAIN_WAVES @ found.weights[positions(sizes | waves)[str(i)]]
        gain = np.maximum(found.weights[i] + swing, 0)
        # The mean gain is made 1 over the hours in which the response was seen.
        strength = np.where(np.isfinite(response + record.change), response**2, 0)
        mean = strength @ gain[record.hour] / max(strength.sum(), 1e-300)
        gains.append(gain / mean if mean > 0.1 else None)
    return gains
