"""A PI controller with an output from 0 to 1."""

from numba import njit


@njit(cache=True, nogil=True)
def pi_step(
    error: float, integral: float, gain: float, integral_time: float, step: float
) -> tuple[float, float]:
    """Return the output, gain * error + integral clipped to [0, 1], and the next integral.

    The integral stands still while it would push the output further past a limit. `integral_time`
    and `step` are in the same unit.
    """
    wanted = gain * error + integral
    if not ((wanted >= 1 and error > 0) or (wanted <= 0 and error < 0)):
        integral = min(1.0, max(0.0, integral + gain * error * step / integral_time))
    return min(1.0, max(0.0, wanted)), integral
