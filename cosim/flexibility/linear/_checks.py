"""What makes the linear fit refuse its data, and what makes it doubt its result."""

import numpy as np

from cosim.errors import InputError
from cosim.flexibility.linear._regression import Array, too_scattered, triangle_of, without
from cosim.flexibility.linear.function import LinearFunction

_EXCITE = "Record a period in which the price changes at irregular times."


def require_variation(prices: Array) -> None:
    """Refuse a price that is absent or constant."""
    given = prices[np.isfinite(prices)]
    if not given.size:
        raise InputError("the price has no values.")
    if given.std() <= 1e-4 * abs(given.mean()):
        raise InputError(
            f"the price did not vary enough: it stays at {given.mean():.4g}. {_EXCITE}"
        )


def require_excitation(table: Array, names: list[str], size: int) -> None:
    """Refuse rows that cannot tell a response from the rest.

    The table's columns are the regressors of these `names`, the daily profile, `size` prices and
    the demand.
    """
    needed = size + table.shape[1] + 9
    if len(table) < needed:
        raise InputError(
            f"only {len(table)} rows have a demand and the {size} prices that act on it, and"
            f" {needed} are needed. Record a longer period, or shorten the memory."
        )
    triangle = triangle_of(table[:, :-1])
    others = triangle[:, :-size]
    lagged = triangle[:, -size:]
    for i, name in enumerate(names):
        rest = without(np.delete(others, i, axis=1), others[:, i])[0]
        if np.linalg.norm(rest) <= 1e-7 * np.linalg.norm(others[:, i]):
            raise InputError(
                f"the regressor '{name}' is constant, or repeats the daily profile or another."
                " Drop it."
            )
    singular = np.linalg.svd(without(others, lagged)[0], compute_uv=False)
    told = int(np.sum(singular > 1e-3 * np.linalg.norm(lagged, 2)))
    if told < 0.75 * size:
        raise InputError(
            "the price did not vary enough: apart from the daily profile and the regressors, it"
            f" can tell only {told} of the {size} values of the response apart. {_EXCITE} A known"
            " baseline, a shorter memory or a longer step may also help."
        )


def price_gaps(prices: Array, size: int) -> list[str]:
    """Warn if missing prices had to be interpolated."""
    if not too_scattered(prices, size):
        return []
    return [
        f"{np.sum(~np.isfinite(prices))} prices are missing, too scattered to leave out every row"
        " that they act on. They were interpolated, which blurs the response more than its band"
        " shows."
    ]


def doubts(function: LinearFunction, root: Array) -> list[str]:
    """Warn of a response that is unclear, unfinished or of the wrong sign.

    `root` is a root of the covariance of its impulse response.
    """
    response = function.step_response
    error = np.asarray(function.standard_error)
    clear = np.abs(response) > 3 * error + 1e-9 * error.max()
    if not clear.any():
        return [
            "No response stands out from the noise: either the price did not vary enough, or"
            f" demand does not answer to it. {_EXCITE}"
        ]

    warnings = []
    largest = np.abs(response).max()
    tail = max(1, len(response) // 8)
    late = function.impulse_response[-tail:].sum()
    late_error = np.linalg.norm(root[-tail:].sum(axis=0))
    if abs(late) > max(3 * late_error, 0.05 * largest):
        warnings.append(
            f"The response is still changing after {function.times[-1]:g} h. Fit with a longer"
            " memory."
        )
    elif clear[-1] and abs(response[-1]) > 0.1 * largest:
        warnings.append(
            f"Demand never recovers: {function.times[-1]:g} h after a rise in price, it still"
            f" differs by {abs(response[-1]) / largest:.0%} of its largest change."
            " So the duration and the energies depend on the memory. If energy can only be moved"
            " in time, fit with lasting=False."
        )

    # Demand that prepares for a rise may still be above its baseline when the rise comes.
    prepared = response[function.lead - 1] if function.lead else 0.0
    first = function.lead + np.argmax(clear[function.lead :])
    if clear[first] and response[first] > max(prepared, 0):
        warnings.append(
            "Demand rises with the price. Something that drives both may be missing from the"
            " regressors, or the price may react to this demand."
        )
    return warnings


def negative_demand(fitted: Array, measured: Array) -> list[str]:
    """Warn if the function has a consumer feed power in, although it was never seen to."""
    predicted = fitted[np.isfinite(fitted)]
    share = np.mean(predicted < -1e-6 * np.abs(predicted).max())
    seen_share = np.mean(measured[np.isfinite(measured)] < 0)
    if share == 0 or seen_share > share / 2:
        return []
    return [
        f"The function predicts negative demand in {100 * share:.2g} % of the steps, since a linear"
        " one knows no limits. It overstates what can be shed. A nonlinear fit keeps demand within"
        " its range."
    ]
