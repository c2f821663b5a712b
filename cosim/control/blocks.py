"""Stages merged into blocks, and a planning model on them with bounds that can be met."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

from cosim.control.planning_model import PlanningModel, as_segments, as_table

Array = NDArray[np.float64]

_MOST_SEGMENTS = 4
"""More are merged with their neighbours. A parabola's four chords are within 1.6 % of its range."""


class Store(NamedTuple):
    """A planning model by (block, member), with its present level folded into the first block.

    `least_energy` and `most_energy` bound the kWh that it can use beside `base_energy`.
    """

    retention: Array
    drain: Array
    lower: Array
    upper: Array
    base_energy: Array
    level_energy: Array
    least_energy: Array
    most_energy: Array
    widths: Array
    energies: Array
    costs: Array
    terminal_energy: Array


def growing_lengths(first_step: int, stages: int, longest: int, single: int = 1) -> list[int]:
    """Return lengths of blocks that cover `stages` steps: single steps first, then ever longer.

    A block is no longer than the time before it, and starts at a multiple of its length, so that it
    holds whole hours. `first_step` is counted from a midnight, and `longest` is in steps. The first
    `single` blocks are single steps.
    """
    allowed = [length for length in range(longest, 0, -1) if longest % length == 0]
    lengths = [1] * single
    covered = single
    while covered < stages:
        fitting = (n for n in allowed if n <= covered and (first_step + covered) % n == 0)
        lengths.append(min(next(fitting), stages - covered))
        covered += lengths[-1]
    return lengths


class Blocks:
    """Runs of stages. `hours` is a column with each one's duration."""

    def __init__(self, lengths: Sequence[int], stage_hours: float) -> None:
        self._lengths = np.array(lengths)[:, None]
        self._edges = np.append(0, self._lengths.cumsum())
        self.hours = self._lengths * stage_hours

    def __len__(self) -> int:
        return len(self._lengths)

    def of(self, stage: int) -> int:
        """Return the block that holds a stage."""
        return int(np.searchsorted(self._edges, stage, side="right")) - 1

    def mean(self, values: ArrayLike) -> Array:
        """Return each block's mean of values that broadcast to (stages, members)."""
        table = as_table(values)
        if len(table) == 1 or len(table) == len(self):
            return table
        return np.asarray(np.add.reduceat(table, self._edges[:-1]) / self._lengths)

    def overall_mean(self, by_block: Array) -> Array:
        return np.asarray((by_block * self._lengths).sum(axis=0) / self._edges[-1])

    def store(self, model: PlanningModel) -> Store:
        """Return a model on these blocks.

        A bound that cannot be met moves to the nearest that can.
        """
        members = len(model.level)
        if model.stages != self._edges[-1]:
            raise ValueError(
                f"the blocks cover {self._edges[-1]} stages, and a model has {model.stages}"
            )

        def by_stage(values: ArrayLike) -> Array:
            table = as_table(values)
            np.broadcast_shapes(table.shape, (model.stages, members))
            return table

        widths = as_segments(model.widths)
        merged = np.zeros((8, len(self), members))
        segments = np.zeros((3, min(len(widths), _MOST_SEGMENTS), len(self), members))
        terminal = np.broadcast_to(by_stage(model.terminal_energy)[-1], members).copy()
        store = Store(*merged, *segments, terminal)  # type: ignore[call-arg]
        _merge_levels(
            self._edges,
            store,
            *map(by_stage, (model.retention, model.drain, model.lower, model.upper)),
        )
        _add_up(self._edges, by_stage(model.base_energy), store.base_energy)
        _add_up(self._edges, by_stage(model.level_energy), store.level_energy)
        costs = as_segments([0.0] if model.costs is None else model.costs)
        energies = as_segments(model.energies)
        for tables in (widths, energies, costs):
            by_stage(tables[0])
        _merge_segments(self._edges, store, widths, energies, costs, by_stage(model.max_charge))
        _make_feasible(store, np.asarray(model.level, float))
        if not np.isfinite(merged.sum() + segments.sum()):
            raise ValueError(
                "a planning model needs finite numbers; only its bounds may be infinite"
            )
        return store


@njit(cache=True, nogil=True, inline="always")
def _fill(table: Array, stage: int, out: Array) -> None:
    """Write a stage's row of a table, which may have one row or one column, for every member."""
    row = min(stage, table.shape[0] - 1)
    if table.shape[1] == 1:
        out[:] = table[row, 0]
    else:
        for member in range(len(out)):
            out[member] = table[row, member]


@njit(cache=True, nogil=True)
def _add_up(edges: NDArray[np.int64], table: Array, sums: Array) -> None:
    row = np.empty(sums.shape[1])
    for block in range(len(sums)):
        for stage in range(edges[block], edges[block + 1]):
            _fill(table, stage, row)
            for member in range(len(row)):
                sums[block, member] += row[member]


@njit(cache=True, nogil=True, error_model="numpy")
def _merge_levels(
    edges: NDArray[np.int64],
    store: Store,
    retention: Array,
    drain: Array,
    lower: Array,
    upper: Array,
) -> None:
    """Add up the stages' losses, which keeps the charge that holds a level the same.

    A block ends within the tightest bounds of its stages.
    """
    members = store.lower.shape[1]
    rows = np.empty((3, members))
    kept, low, high = rows[0], rows[1], rows[2]
    _add_up(edges, drain, store.drain)
    store.retention[:] = 1.0
    store.lower[:] = -np.inf
    store.upper[:] = np.inf
    for block in range(len(edges) - 1):
        for stage in range(edges[block], edges[block + 1]):
            _fill(retention, stage, kept)
            _fill(lower, stage, low)
            _fill(upper, stage, high)
            for m in range(members):
                store.retention[block, m] -= 1 - kept[m]
                store.lower[block, m] = np.maximum(store.lower[block, m], low[m])
                store.upper[block, m] = np.minimum(store.upper[block, m], high[m])


@njit(cache=True, nogil=True, error_model="numpy")
def _merge_segments(
    edges: NDArray[np.int64],
    store: Store,
    widths: Array,
    energies: Array,
    costs: Array,
    max_charge: Array,
) -> None:
    """Add up each segment's widths, and weigh its energies and costs by them."""
    members = store.lower.shape[1]
    rows = np.empty((4, members))
    room, width, energy, cost = rows[0], rows[1], rows[2], rows[3]
    for block in range(len(edges) - 1):
        for stage in range(edges[block], edges[block + 1]):
            _fill(max_charge, stage, room)
            for k in range(len(widths)):
                _fill(widths[k], stage, width)
                _fill(energies[k], stage, energy)
                _fill(costs[min(k, len(costs) - 1)], stage, cost)
                into = k * len(store.widths) // len(widths)
                for m in range(members):
                    usable = max(min(width[m], room[m]), 0.0)
                    room[m] -= usable
                    store.widths[into, block, m] += usable
                    store.energies[into, block, m] += usable * energy[m]
                    store.costs[into, block, m] += usable * cost[m]
        for k in range(len(store.widths)):
            for m in range(members):
                at_full = store.energies[k, block, m]
                store.least_energy[block, m] += min(at_full, 0.0)
                store.most_energy[block, m] += max(at_full, 0.0)
                per_width = 1 / max(store.widths[k, block, m], 1e-300)
                store.energies[k, block, m] *= per_width
                store.costs[k, block, m] *= per_width


@njit(cache=True, nogil=True, error_model="numpy")
def _make_feasible(store: Store, level: Array) -> None:
    """Narrow the bounds to the levels within reach, block by block from the present `level`."""
    blocks, members = store.lower.shape
    lowest, highest = level.copy(), level.copy()
    for block in range(blocks):
        for m in range(members):
            most_charge = 0.0
            for k in range(len(store.widths)):
                most_charge += store.widths[k, block, m]
            kept, drain = store.retention[block, m], store.drain[block, m]
            floor = kept * lowest[m] - drain
            ceiling = kept * highest[m] - drain + most_charge
            upper = store.upper[block, m]
            low = min(max(min(store.lower[block, m], upper), floor), ceiling)
            high = min(max(upper, floor), ceiling)
            store.lower[block, m], store.upper[block, m] = low, high

            half = store.level_energy[block, m] / 2
            if block == 0:
                store.drain[0, m] -= kept * level[m]
                store.base_energy[0, m] += half * level[m]
                at_low, at_high = half * low, half * high
            else:
                at_low, at_high = half * (lowest[m] + low), half * (highest[m] + high)
            store.least_energy[block, m] += min(at_low, at_high)
            store.most_energy[block, m] += max(at_low, at_high)
            lowest[m], highest[m] = low, high
