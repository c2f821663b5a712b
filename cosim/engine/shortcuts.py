"""Shortcuts through mosaik's scheduler, which skip work that changes nothing.

After each step of any simulator, mosaik works out the progress of every simulator again, and
averages it twice for a bar that we do not show. It also makes an asyncio task for each wait, even
one that is already over. With twenty light components that is most of a run. No shortcut alters the
order of steps or any value. They apply only to our own worlds, and only under the versions of
mosaik that they were checked against.
"""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable
from contextvars import ContextVar
from functools import cache, wraps
from typing import Any

Wait = tuple[int, asyncio.Future[None]]
"""A tick, and the future to end once a simulator has reached it. Plain numbers compare faster than
mosaik's tiered times, and our worlds have only one tier."""

_WAITS: ContextVar[defaultdict[Any, list[Wait]] | None] = ContextVar("waits", default=None)
"""Who waits for each of mosaik's runners, or None in a world that is not ours."""

_KNOWN_VERSIONS = ("3.6.",)


def take_shortcuts() -> None:
    """Have mosaik take the shortcuts in this asyncio task, whose simulators are all time-based."""
    if _install():
        _WAITS.set(defaultdict(list))


@cache
def _install() -> bool:
    import mosaik
    from mosaik import scheduler

    if not mosaik.__version__.startswith(_KNOWN_VERSIONS):
        return False
    scheduler.advance_progress = _unless_unchanged(scheduler.advance_progress)
    scheduler.wait_for_dependencies = _without_tasks(scheduler.wait_for_dependencies)
    scheduler.get_progress = _unless_ours(scheduler.get_progress)
    scheduler.get_avg_progress = _unless_ours(scheduler.get_avg_progress)
    return True


def _unless_ours(mean_progress: Callable[[Any, int], float]) -> Any:
    @wraps(mean_progress)
    def progress(runners: Any, until: int) -> float:
        return mean_progress(runners, until) if _WAITS.get() is None else 0

    return progress


def _unless_unchanged(advance_progress: Callable[[Any, Any], None]) -> Any:
    """A time-based simulator's progress is its next step, so only its own step can change it."""

    @wraps(advance_progress)
    def advance(runner: Any, world: Any) -> None:
        steps = runner.next_steps
        progress = runner.progress
        waits = _WAITS.get()
        if waits is None:
            return advance_progress(runner, world)
        if not steps:  # it is in a step, or has taken its last
            advance_progress(runner, world)
        elif steps[0] is progress.time:
            return None
        else:
            progress.set(steps[0])
        waits[runner] = _still_waiting(waits[runner], progress.time.tiers[0])

    return advance


def _still_waiting(waits: list[Wait], reached: int) -> list[Wait]:
    """End the waits that are over, and return the rest. As in mosaik, the latest goes first."""
    for tick, future in reversed(waits):
        if tick <= reached and not future.cancelled():
            future.set_result(None)
    return [(tick, future) for tick, future in waits if tick > reached]


def _without_tasks(wait_for_dependencies: Callable[[Any, bool], Awaitable[None]]) -> Any:
    """Progress never goes back, so the waits can be taken one by one, and only those not over."""

    @wraps(wait_for_dependencies)
    async def wait(runner: Any, lazy_stepping: bool) -> None:
        waits = _WAITS.get()
        if waits is None:
            return await wait_for_dependencies(runner, lazy_stepping)

        def until(other: Any, tick: int) -> asyncio.Future[None]:
            future = asyncio.get_running_loop().create_future()
            waits[other].append((tick, future))
            return future

        now = runner.next_steps[0].tiers[0]
        for source, delays in runner.input_delays.items():
            for delay in delays.durations:
                needed = now - delay.tiers[0] + 1
                if source.progress.time.tiers[0] < needed:
                    await until(source, needed)
        for receiver in runner.successors:
            if receiver.progress.time.tiers[0] < now:
                await until(receiver, now)

    return wait
