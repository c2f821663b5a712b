"""A fleet's members, spread over worker processes."""

import math
import os
import pickle
import selectors
import time
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise
from typing import Any, Self

from cosim.errors import InputError, RunError
from cosim.workers.keeper import GLANCE, Keeper
from cosim.workers.serving import MAKE, Group, Reply
from cosim.workers.tally import Tally

_MOST_IN_A_PROCESS = 128
"""Some simulators leak a thread key with each instance, and a process has 1,024 of those."""

_CLOSING_SECONDS = 10.0

_is_interrupted: ContextVar[Callable[[], object]] = ContextVar("interrupted", default=bool)


@contextmanager
def interruptible(is_interrupted: Callable[[], object]) -> Iterator[None]:
    """Within the block, a wait for workers raises KeyboardInterrupt once `is_interrupted()`.

    This is for code in an event loop or a thread, where Ctrl-C does not raise by itself.
    """
    outer = _is_interrupted.get()
    token = _is_interrupted.set(lambda: is_interrupted() or outer())
    try:
        yield
    finally:
        _is_interrupted.reset(token)


class Workers:
    """One object for each member, in worker processes. Use it in a `with` block, or call `close`.

    An error, a crash or a hang of a member raises a `RunError` that names it. This guards against
    accidents only: the workers run with your rights.

    Args:
        make: makes a member from its argument. The member has a method `close()`. `make`, all
            arguments and all results must be picklable.
        each: the argument of each member.
        label: what messages call the simulator, such as "house.fmu".
        parallel: how many members may work at once. The default is the number of cores. With 0
            they all live in this process, unguarded.
        alone: whether each member needs a process to itself.
        timeout: the most seconds that one call of one member may take.
        preload: imports what the members need, so that the workers share it.
        tally: counts what the members pass to `cosim.errors.warn`.

    Example:
        with Workers(Tank, [1.0, 2.0], label="the tank") as tanks:  # Tank(1.0) and Tank(2.0)
            levels = tanks.call("fill", [0.5, 0.1], 3600)  # fill(0.5, 3600) and fill(0.1, 3600)
    """

    def __init__(
        self,
        make: Callable[[Any], Any],
        each: Sequence[Any],
        *,
        label: str,
        parallel: int | None = None,
        alone: bool = False,
        timeout: float = math.inf,
        preload: Callable[[], object] = bool,
        tally: Tally | None = None,
    ) -> None:
        self.count = len(each)
        self.tally = tally or Tally()
        self._label = label
        self._timeout = timeout
        self._parallel = _cores() if parallel is None else parallel
        self._busy: dict[int, tuple[int, float]] = {}  # by worker: its member, and since when
        self._here = Group(make, [0], 0)
        self._is_closed = False
        try:
            if self._parallel:
                self._start(make, preload, alone)
            self.call(MAKE, each)
        except BaseException:
            self.close()
            raise

    def _start(
        self, make: Callable[[Any], Any], preload: Callable[[], object], alone: bool
    ) -> None:
        rounds = math.ceil(self.count / (self._parallel * _MOST_IN_A_PROCESS))
        workers = self.count if alone else min(self.count, rounds * self._parallel)
        self._shares = list(pairwise(self.count * k // workers for k in range(workers + 1)))
        self._keeper = Keeper(workers)
        self._end = weakref.finalize(self, self._keeper.close, 0)
        self._selector = selectors.DefaultSelector()
        self._keeper.start(make, preload)
        for worker, connection in self._keeper.connections.items():
            self._selector.register(connection, selectors.EVENT_READ, worker)

    def call(self, method: str, each: Sequence[Any] | None = None, *shared: Any) -> list[Any]:
        """Return `member.method(argument, *shared)` for each member and its argument in `each`.

        Without `each`, every argument is None.
        """
        if self._is_closed:
            raise RunError(f"{self._label} is closed or has failed. Start it again.")
        each = [None] * self.count if each is None else each
        if self._parallel:
            replies = self._ask(method, each, shared)
        else:
            replies = [self._here.call(method, 0, each, shared)]
        results = []
        for values, warnings, failure in replies:
            results += values
            for member, message in warnings:
                self.tally.add(member, message)
            if failure:
                is_input = method == MAKE and isinstance(failure.error, InputError)
                kind = InputError if is_input else RunError
                raise kind(f"member {failure.member}: {failure.error}")
        return results

    def _ask(self, method: str, each: Sequence[Any], shared: tuple[Any, ...]) -> list[Reply]:
        """Return the workers' replies in order, keeping at most `parallel` of them busy."""
        connections, busy = self._keeper.connections, self._busy
        replies: dict[int, Reply] = {}
        asked = 0
        worker = 0
        try:
            while len(replies) < len(self._shares):
                while asked < len(self._shares) and len(busy) < self._parallel:
                    worker = asked
                    first, end = self._shares[worker]
                    busy[worker] = first, time.monotonic()
                    request = method, first, each[first:end], shared
                    connections[worker].send_bytes(pickle.dumps(request))
                    asked += 1
                ready = self._selector.select(GLANCE)
                for key, _ in ready:
                    worker = key.data
                    replies[worker] = pickle.loads(connections[worker].recv_bytes())
                    del busy[worker]
                if not ready or asked > self._parallel:
                    self._look()
        except (EOFError, ConnectionError):
            death = self._death(worker)
            self.close()
            raise death from None
        except BaseException:
            self.close()
            raise
        return [replies[worker] for worker in range(asked)]

    def _look(self) -> None:
        """Raise if the user has pressed Ctrl-C, or a busy worker has died or is stuck."""
        if _is_interrupted.get()():
            raise KeyboardInterrupt
        board, now = self._keeper.board, time.monotonic()
        for worker, (member, since) in self._busy.items():
            if board.exit_code(worker) is not None:
                raise self._death(worker)
            if self._member_of(worker) != member:
                self._busy[worker] = self._member_of(worker), now
            elif now - since > self._timeout:
                raise RunError(
                    f"member {member}: {self._label} did not answer within {self._timeout:g} s."
                    " If it is only slow, raise `timeout`."
                )

    def _member_of(self, worker: int) -> int:
        return max(self._shares[worker][0], self._keeper.board.member[worker])

    def _death(self, worker: int) -> RunError:
        how = self._keeper.how_it_ended(worker)
        return RunError(f"member {self._member_of(worker)}: {self._label} {how}.")

    def close(self) -> None:
        """Close the members, end the processes and delete their files."""
        self._is_closed = True
        self._here.close()
        if hasattr(self, "_selector") and self._end.detach():
            self._selector.close()
            self._keeper.close(0 if self._busy else _CLOSING_SECONDS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
