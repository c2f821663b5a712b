"""Random flexibility requests."""

from collections.abc import Generator
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.flexibility.envelopes._checks import Array


def random_requests(
    steps: int,
    step_hours: float,
    *,
    size: tuple[float, float] = (0.1, 0.3),
    duration: tuple[float, float] = (1, 4),
    pause: tuple[float, float] = (4, 15),
    seed: int = 0,
) -> Array:
    """Return a request for each step: pauses and constant requests in turn, up or down alike.

    The default times are those of Scharnhorst et al.

    Args:
        steps: how many to return.
        step_hours: the length of a step.
        size: the range of a request's size, as a share of full power. Each draw is uniform.
        duration, pause: the ranges of a request's length and of the time between two, in hours.
        seed: of the draws.
    """
    import simpy

    if step_hours <= 0 or any(not 0 < low <= high for low, high in (size, duration, pause)):
        raise InputError(
            "`step_hours` must be above 0, and `size`, `duration` and `pause` each 0 < low <= high."
        )
    rng = np.random.default_rng(seed)
    requests = np.zeros(steps)
    world = simpy.Environment()

    def some_steps(hours: tuple[float, float]) -> int:
        return max(1, round(rng.uniform(*hours) / step_hours))

    def grid_operator() -> Generator[Any, Any, None]:
        while True:
            yield world.timeout(some_steps(pause))
            now, length = int(world.now), some_steps(duration)
            if now + length <= steps:
                requests[now : now + length] = rng.choice([-1, 1]) * rng.uniform(*size)
            yield world.timeout(length)

    world.process(grid_operator())
    world.run(until=max(1, steps))
    return requests
