"""Shortcuts through mosaik's scheduler, which skip work that changes nothing.

After each step of any simulator, mosaik works out the progress of every simulator again, and
averages it twice for a bar that we do not show. It also makes an asyncio task for each wait, even
one that is already over. With twenty light components that is most of a run. No shortcut alters the
order of steps or any value. They apply only to our own worlds, and only under the versions of
mosaik that they were checked against.
"""

from collections.abc import Awaitable, Callable
from contextvars import ContextVar
from functools import cache, wraps
from typing import Any

_IS_OUR_WORLD = ContextVar("is_our_world", default=False)
_KNOWN_VERSIONS = ("3.6.",)


def take_shortcuts() -> None:
    """Have mosaik take the shortcuts in this asyncio task, whose simulators are all time-based."""
    _IS_OUR_WORLD.set(_install())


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
        return 0 if _IS_OUR_WORLD.get() else mean_progress(runners, until)

    return progress


def _unless_unchanged(advance_progress: Callable[[Any, Any], None]) -> Any:
    """A time-based simulator's progress is its next step, so only its own step can change it."""

    @wraps(advance_progress)
    def advance(runner: Any, world: Any) -> None:
        steps = runner.next_steps
        if not (steps and _IS_OUR_WORLD.get()):
            advance_progress(runner, world)
        elif steps[0] is not runner.progress.time:
            runner.progress.set(steps[0])

    return advance


def _without_tasks(wait_for_dependencies: Callable[[Any, bool], Awaitable[None]]) -> Any:
    """Progress never goes back, so the waits can be taken one by one, and only those not over."""

    @wraps(wait_for_dependencies)
    async def wait(runner: Any, lazy_stepping: bool) -> None:
        if not _IS_OUR_WORLD.get():
            return await wait_for_dependencies(runner, lazy_stepping)
        step = runner.next_steps[0]
        now = step.time
        for source, delays in runner.input_delays.items():
            for delay in delays.durations:
                if source.progress.time.tiers[0] + delay.tiers[0] <= now:
                    await source.progress.has_passed(step, shift=delay)
        for receiver in runner.successors:
            if receiver.progress.time.tiers[0] < now:
                await receiver.progress.has_reached(step)

    return wait
