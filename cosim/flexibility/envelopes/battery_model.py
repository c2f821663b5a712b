"""The battery model: its samples, its worst case under CVaR, and the requests that it holds
feasible.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cosim.axis import shared_step
from cosim.errors import InputError
from cosim.files import load_json, save_json
from cosim.flexibility.envelopes._checks import Array, start_steps, vector

_FORMAT = ("cosim battery model", 1)


@dataclass(frozen=True)
class BatteryModel:
    """A building as a battery whose state s must stay in [0, 1] (Scharnhorst et al.).

    For a request r and the nominal state f, a step is

        s' = s + a+ max(r, 0) + a- min(r, 0) + b_f (f - s) [r = 0] + f' - f

    Every pair of samples of a+ and a- is equally likely. A request is feasible at the risk level
    `alpha` if, at each step, the state averaged over the worst share `alpha` of the pairs lies in
    [0, 1]. So `safest_alpha` guards against every pair, and 1 against their mean.

    Attributes:
        up, down: the samples of a+ and a-, per step and unit of request.
        recoveries: the samples of b_f, per step. The model uses their mean, `recovery`.
        loss: the share of s - f that is lost in each step of a request. The paper's model has none.
    """

    up: Array
    down: Array
    recoveries: Array
    loss: float = 0.0

    def __post_init__(self) -> None:
        _require_share(self.loss)
        for name in ("up", "down", "recoveries"):
            object.__setattr__(self, name, np.sort(vector(name, getattr(self, name))))

    @property
    def recovery(self) -> float:
        """b_f: the share of f - s that is regained in each step without a request."""
        return float(self.recoveries.mean())

    @property
    def safest_alpha(self) -> float:
        """1 / N, for N pairs of samples."""
        return 1 / (len(self.up) * len(self.down))

    def worst_case(self, alpha: float) -> tuple[float, float]:
        """Return the largest a+ and a- in the uncertainty set, per step and unit of request.

        Args:
            alpha: the risk level, above 0 and at most 1. For j / N, these are the worst j-point
                averages, which equations (26) and (27) intend.
        """
        return float(_upper_tail(self.up, alpha)), float(_upper_tail(self.down, alpha))

    def state_range(
        self, requests: ArrayLike, nominal: ArrayLike, alpha: float, state: float | None = None
    ) -> tuple[Array, Array]:
        """Return the lowest and the highest state that the uncertainty set allows.

        Args:
            requests: for each step, the change of modulation as a share of full power.
            nominal: f before each request and after the last.
            alpha: the risk level, above 0 and at most 1.
            state: the first state. By default it is the nominal one.

        Returns:
            Two arrays, with a value for each of `nominal`.
        """
        shared_step({"request": requests, "nominal state": _at_starts(nominal)})
        asked = vector("requests", requests)
        usual = vector("nominal", nominal, len(asked) + 1)
        first_distance = 0.0 if state is None else vector("state", state, 1)[0] - usual[0]
        # The distance from the nominal state is linear in (its first value, a+, a-).
        terms = [np.array([first_distance, 0.0, 0.0])]
        for request in asked:
            kept = 1 - (self.loss if request else self.recovery)
            terms.append(terms[-1] * kept + (0, max(request, 0), min(request, 0)))
        free, raised, lowered = np.array(terms).T
        by_up = np.outer(raised, self.up)[:, :, None]
        by_down = np.outer(lowered, self.down)[:, None, :]
        pairs = (by_up + by_down).reshape(len(usual), -1)
        lowest = usual + free - _upper_tail(-pairs, alpha)
        highest = usual + free + _upper_tail(pairs, alpha)
        return lowest, highest

    def feasible(
        self, requests: ArrayLike, nominal: ArrayLike, alpha: float, state: float | None = None
    ) -> bool:
        """Say whether a trajectory of requests keeps the state in [0, 1].

        The arguments are `state_range`'s.
        """
        lowest, highest = self.state_range(requests, nominal, alpha, state)
        return bool(lowest.min() >= 0 and highest.max() <= 1)

    def envelope(
        self,
        nominal: ArrayLike,
        levels: ArrayLike,
        starts: ArrayLike,
        alpha: float,
        horizon: int = 288,
    ) -> NDArray[np.int64]:
        """Return for how many steps each constant request can be held from each start.

        Args:
            nominal: f at each step.
            levels: the requests, as shares of full power.
            starts: the steps at which they begin.
            alpha: the risk level, above 0 and at most 1.
            horizon: the most steps to count.

        Returns:
            Steps, in the shape (levels, starts).

        Example:
            model.envelope(nominal, levels=[-0.2, 0.2], starts=[0, 12], alpha=0.2)
        """
        usual = vector("nominal", nominal)
        first_steps = start_steps(starts, horizon, len(usual) - 1)
        ahead = usual[first_steps[:, None] + np.arange(horizon + 1)]
        # The steps so far, less their losses.
        held = np.append(0, np.cumsum((1 - self.loss) ** np.arange(horizon)))
        rows = []
        for level in vector("levels", levels):
            moves = level * (self.up if level > 0 else self.down)
            lowest = ahead - held * _upper_tail(-moves, alpha)
            highest = ahead + held * _upper_tail(moves, alpha)
            inside = np.logical_and.accumulate((lowest >= 0) & (highest <= 1), axis=1)
            rows.append(inside[:, 1:].sum(axis=1))
        return np.array(rows)

    def save(self, path: str | Path) -> None:
        """Write a JSON file."""
        save_json(
            path,
            *_FORMAT,
            {"up": self.up, "down": self.down, "recoveries": self.recoveries, "loss": self.loss},
        )

    @classmethod
    def load(cls, path: str | Path) -> "BatteryModel":
        """Read what `save` wrote."""
        content = load_json(path, *_FORMAT)
        try:
            return cls(content["up"], content["down"], content["recoveries"], content["loss"])
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path} holds no usable samples ({error}). Save it again.") from None


def fit_battery_model(
    state: ArrayLike,
    nominal: ArrayLike,
    requests: ArrayLike,
    *,
    followed: ArrayLike | None = None,
    threshold: float = 0.05,
    loss: float = 0.0,
) -> BatteryModel:
    """Return a battery model fitted to a period with requests.

    Each request gives one sample of a+ or a-, and each recovery one of b_f: equations (7) and (8)
    of Scharnhorst et al.

    Args:
        state, nominal: the reported and the nominal state before each step and after the last.
        requests: the request in each step, zero for none.
        followed: whether each step's request was met. A sample ends before the first that was not,
            or before the state reaches 0 or 1.
        threshold: a recovery counts while the state is further than this from the nominal one
            (delta).
        loss: the model's `loss`, which the samples then allow for. Choose it on validation data.
    """
    _require_share(loss)
    shared_step({"state": state, "nominal state": nominal})
    shared_step({"request": requests, "`followed`": followed, "state": _at_starts(state)})
    asked = vector("requests", requests)
    reported = vector("state", state, len(asked) + 1)
    distance = reported - vector("nominal", nominal, len(asked) + 1)
    met = (
        np.ones(len(asked), bool)
        if followed is None
        else vector("followed", followed, len(asked)) != 0
    )
    usable = met & (reported[1:] > 0) & (reported[1:] < 1)
    samples: dict[int, list[float]] = {1: [], -1: [], 0: []}
    for sign, first, end in _periods(asked):
        if sign:
            last = first + _leading(usable[first:end])
            if last > first:
                kept = (1 - loss) ** np.arange(last - first, -1, -1)
                moved = distance[last] - kept[0] * distance[first]
                samples[sign].append(moved / (kept[1:] @ asked[first:last]))
        elif first > 0:
            # Passing the nominal state between two steps ends a recovery too.
            side = np.sign(distance[first])
            steps = _leading(side * distance[first : end + 1] > threshold) - 1
            if steps > 0:
                left = distance[first + steps] / distance[first]
                samples[0].append(1 - left ** (1 / steps))
    for sign, what in (
        (1, "upward request"),
        (-1, "downward request"),
        (0, "recovery from beyond `threshold`"),
    ):
        if not samples[sign]:
            raise InputError(
                f"the data holds no usable {what}. Give a longer period, or one with larger"
                " requests."
            )
    up, down, recoveries = (np.array(samples[sign]) for sign in (1, -1, 0))
    return BatteryModel(up, down, recoveries, loss)


def _at_starts(states: ArrayLike) -> object:
    """Return a Series of states without the one after the last step, so that its times are those of
    the steps.
    """
    return states.iloc[:-1] if isinstance(states, pd.Series) else states


def _require_share(loss: float) -> None:
    if not 0 <= loss < 1:
        raise InputError(f"`loss` is a share for each step, from 0 to below 1, not {loss:g}.")


def _periods(requests: Array) -> Iterator[tuple[int, int, int]]:
    """Yield the sign, first step and end of each run of requests of one sign."""
    signs = np.sign(requests).astype(int)
    edges = [0, *(np.flatnonzero(np.diff(signs)) + 1), len(signs)]
    for first, end in zip(edges[:-1], edges[1:], strict=True):
        yield signs[first], first, end


def _leading(flags: NDArray[np.bool_]) -> int:
    return int(np.logical_and.accumulate(flags).sum())


def _upper_tail(values: Array, alpha: float) -> Array:
    """Return the CVaR along the last axis: the mean of the largest share `alpha` of equally likely
    values.
    """
    if not 0 < alpha <= 1:
        raise InputError(f"`alpha` must be above 0 and at most 1, not {alpha:g}.")
    count = values.shape[-1]
    weights = np.clip(alpha * count - np.arange(count), 0, 1)
    return np.asarray(np.sort(values, axis=-1)[..., ::-1] @ (weights / weights.sum()))
