"""The baseline that the nonlinear fit works with: given, averaged, or fitted with the response."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cosim.axis import row_dates
from cosim.errors import InputError
from cosim.flexibility._demand import usual_price
from cosim.flexibility.baseline import BaselineModel, FittedBaseline
from cosim.flexibility.nonlinear.baseline import Baseline, estimate_baseline
from cosim.flexibility.nonlinear.dynamics import Array

_STAND_IN_HOURS = (1.0, 4.0, 16.0)


@dataclass(frozen=True, eq=False)
class JointBaseline:
    """A baseline model and the data that it is fitted to.

    Attributes:
        change: the demand less `known`, with the demand's index.
        known: a baseline that was given, or zero. The model explains the rest.
    """

    model: BaselineModel
    change: pd.Series
    known: Array
    regressors: Mapping[str, ArrayLike]
    step_hours: float

    def beside(self, response: Array) -> tuple[FittedBaseline, Array]:
        """Fit the model alongside a response. Also return the whole baseline, without gaps."""
        found = self.model.fit(
            self.change, self.regressors, step_hours=self.step_hours, alongside=response
        )
        values = found.values.interpolate(limit_direction="both").to_numpy()
        return found, self.known + values

    def first_guess(self, prices: Array, ahead: bool) -> tuple[FittedBaseline, Array]:
        """Fit it with running means of the price, which stand in for the unknown response."""
        usual = usual_price(prices)
        departure = pd.Series(prices - (prices.mean() if usual is None else usual))
        columns = [departure]
        for hours in _STAND_IN_HOURS:
            halflife = hours / self.step_hours
            columns.append(departure.ewm(halflife=halflife).mean())
            if ahead:
                columns.append(departure[::-1].ewm(halflife=halflife).mean()[::-1])
        return self.beside(np.column_stack(columns))


def daily_profile(values: Array, demand: ArrayLike) -> Baseline | None:
    """Return the mean of the values by local hour, if the demand has dates and every hour."""
    times = row_dates(demand)
    if times is None or times[np.isfinite(values)].hour.nunique() < 24:
        return None
    return estimate_baseline(pd.Series(values, times))


def fixed_baseline(
    baseline: ArrayLike | Baseline | None, demand: ArrayLike, observed: Array, notes: list[str]
) -> tuple[Baseline | None, Array]:
    """Return the baseline's profile, if it has one, and its value in each row."""
    if baseline is None:
        baseline = daily_profile(observed, demand)
        how = " by hour of the day, which hides any answer to a daily pattern in the price"
        notes.append(f"The baseline is the mean demand{how if baseline else ''}.")
        baseline = baseline or np.nanmean(observed)
    if isinstance(baseline, Baseline):
        times = row_dates(demand)
        if times is None:
            raise InputError(
                "a `Baseline` needs a demand that is a pandas Series indexed by local time."
            )
        profile, usual = baseline, baseline(times).to_numpy(float)
    else:
        profile, usual = None, np.array(baseline, dtype=float)
    if usual.shape not in ((), observed.shape) or not np.isfinite(usual).any():
        raise InputError(f"give one baseline value, or one for each of the {len(observed)} steps.")
    gaps = np.isnan(usual)
    if gaps.any():
        notes.append(f"{gaps.sum()} missing baseline values were interpolated.")
        usual = pd.Series(usual).interpolate(limit_direction="both").to_numpy()
    if np.nanmax(abs(observed - usual)) <= 1e-12 * np.nanmax(abs(observed)):
        raise InputError(
            "the demand never leaves its baseline, so there is no flexibility to fit. Check the"
            " columns."
        )
    return profile, np.full(len(observed), usual)
