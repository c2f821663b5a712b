"""What a model predicts for a table of data, and plots of its residuals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cosim.errors import InputError, suggest


@dataclass(frozen=True)
class Prediction:
    """Tables with the data's index.

    Attributes:
        mean: of each output.
        deviation: the standard deviation of each output, with its measurement noise.
        residuals: measured less predicted; NaN where nothing was measured.
        states: the states' mean. In a one-step prediction, that is after the row's measurement.
        state_deviation: the states' standard deviation.
    """

    mean: pd.DataFrame
    deviation: pd.DataFrame
    residuals: pd.DataFrame
    states: pd.DataFrame
    state_deviation: pd.DataFrame

    def rmse(self, skip: int = 0) -> pd.Series:
        """Return each output's root mean square error, without the first `skip` rows."""
        return (self.residuals.iloc[skip:] ** 2).mean() ** 0.5

    def plot_residuals(self, output: str | None = None, *, skip: int = 0, axes: Any = None) -> Any:
        """Draw an output's standardised residuals: over time, their autocorrelation, periodogram
        and quantiles.

        The one-step residuals of an adequate model are white and standard normal. The dashed lines
        bound white noise at 95 %. Lags count measurements, so a gap is closed up.

        Args:
            output: by default the first.
            skip: rows to leave out at the start.
            axes: four matplotlib axes to draw on. By default, those of a new figure.

        Returns:
            The figure.
        """
        from scipy.special import ndtri

        name = self.mean.columns[0] if output is None else output
        if name not in self.mean:
            raise InputError(f"the model has no output '{name}'. {suggest(name, self.mean)}")
        standard = (self.residuals[name] / self.deviation[name]).iloc[skip:].dropna()
        if (count := len(standard)) < 8:
            raise InputError(
                f"'{name}' has {count} residuals, too few to plot. Predict data that measures it."
            )
        if axes is None:
            from matplotlib import pyplot

            axes = pyplot.subplots(2, 2, figsize=(10, 6), layout="constrained")[1]
        over_time, memory, spectrum, quantiles = np.ravel(axes)
        centred, bound = (
            standard.to_numpy() - standard.mean(),
            {"color": "black", "linestyle": "--", "linewidth": 0.8},
        )

        time, label = standard.index, standard.index.name or "Time"
        if isinstance(time, pd.TimedeltaIndex):
            time, label = time / pd.Timedelta(hours=1), "Time (h)"
        elif isinstance(time, pd.DatetimeIndex):
            time, label = time.tz_localize(None), f"Time ({time.tz})" if time.tz else "Time"
        over_time.plot(time, standard.to_numpy(), linewidth=0.5, rasterized=True)
        over_time.set(title=f"Residuals of {name}", xlabel=label, ylabel="Standard deviations")

        lags = np.arange(1, min(40, count // 2) + 1)
        products = np.array([centred[lag:] @ centred[:-lag] for lag in lags])
        memory.bar(lags, products / (centred @ centred))
        for sign in (-1, 1):
            memory.axhline(sign * 1.96 / np.sqrt(count), **bound)
        memory.set(title="Autocorrelation", xlabel="Lag (measurements)", ylabel="Correlation")

        power = np.abs(np.fft.rfft(centred)[1:]) ** 2
        frequencies = np.fft.rfftfreq(count)[1:]
        spectrum.plot(frequencies, power.cumsum() / power.sum(), rasterized=True)
        margin = 1.358 / np.sqrt(len(power))  # Kolmogorov and Smirnov's, for 95 %
        for shift in (-margin, margin):
            spectrum.plot([0, 0.5], [shift, 1 + shift], **bound)
        spectrum.set(
            title="Cumulative periodogram",
            xlabel="Cycles per measurement",
            ylabel="Share",
            ylim=(0, 1),
        )

        normal = ndtri((np.arange(count) + 0.5) / count)
        quantiles.plot(normal, np.sort(standard.to_numpy()), ".", markersize=2, rasterized=True)
        ends = normal[[0, -1]]
        quantiles.plot(ends, ends, color="black", linewidth=0.8)
        quantiles.set(title="Quantiles", xlabel="Standard normal", ylabel="Residuals")
        return over_time.figure
