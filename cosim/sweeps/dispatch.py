"""Handing simulations to Dask and storing each result as it arrives."""

import hashlib
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from cosim.engine.simulation import FlatPrices
from cosim.errors import RunError
from cosim.sweeps.jobs import Job
from cosim.sweeps.store import Store
from cosim.sweeps.worker import Outcome, execute

_CRASH = (
    "the worker's process died each of three times that it ran this: a crash, or too little memory."
)
_LOST = (
    "the scheduler or its workers were lost. Finished runs are kept: run the sweep again to do what"
    " is missing."
)


@dataclass(frozen=True)
class _Task:
    job: Job
    twin: str | None = None
    flat: FlatPrices | None = None
    deaths: int = 0


class Dispatch:
    """Runs what is missing of some jobs.

    `simulated` counts the runs and the baselines that it took.
    """

    def __init__(
        self, jobs: list[Job], store: Store, fuse: bool, on_done: Callable[[], None]
    ) -> None:
        self.simulated: Counter[str] = Counter()
        self._store, self._fuse, self._on_done = store, fuse, on_done
        self._queue: deque[_Task] = deque()
        self._suspects: deque[_Task] = deque()
        self._awaiting_twin: dict[str, list[Job]] = {}
        self._inputs: dict[str, Any] = {}
        for job in jobs:
            self._next_step(job)

    @property
    def pending(self) -> int:
        return len(self._queue)

    def run(self, client: Any) -> None:
        from distributed import as_completed

        flying: dict[Any, _Task] = {}
        arrivals = as_completed(loop=client.loop)
        while self._queue or self._suspects or flying:
            if client.status != "running":
                raise RunError(_LOST)
            # Few at a time, so that results never pile up on the workers.
            room = 2 * max(2, sum(client.nthreads().values())) - len(flying)
            tasks = [self._queue.popleft() for _ in range(min(room, len(self._queue)))]
            # Dask blames every task that was queued on a dead worker, so each is tried again by
            # itself.
            for task in tasks or ([] if flying else [self._suspects.popleft()]):
                future = self._submit(client, task)
                flying[future] = task
                arrivals.add(future)
            future = next(arrivals)
            self._collect(future, flying.pop(future))
            future.release()

    def _submit(self, client: Any, task: _Task) -> Any:
        job = task.job
        for wanted, path in job.files.items():
            if wanted not in self._inputs:
                content = path.read_bytes()
                if hashlib.sha256(content).hexdigest() != wanted:
                    raise RunError(f"{path} changed while the sweep ran. Run the sweep again.")
                self._inputs[wanted] = content
        files = {wanted: self._inputs[wanted] for wanted in job.files}
        return client.submit(
            _Parcel(job.portable, files, job.objects, job.code, task.flat, self._fuse), pure=False
        )

    def _collect(self, future: Any, task: _Task) -> None:
        from distributed import KilledWorker

        try:
            outcome = future.result()
        except KilledWorker:
            if task.deaths < 2:
                return self._suspects.append(replace(task, deaths=task.deaths + 1))
            outcome = Outcome(error=_CRASH)
        except Exception as error:
            if future.status != "error":
                raise RunError(_LOST) from None
            outcome = Outcome(
                error=f"the worker could not run this: {type(error).__name__}: {error}"
            )
        self.simulated["baselines" if task.twin else "runs"] += 1
        if task.twin is None:
            self._store.keep_run(task.job, outcome)
            return self._on_done() if outcome.error is not None else self._next_step(task.job)
        for job in self._awaiting_twin.pop(task.twin):
            if outcome.error is None:
                self._store.keep_twin(job, task.twin, outcome.content)
            else:
                self._store.fail(job, f"in the baseline, {outcome.error}")
            self._on_done()

    def _next_step(self, job: Job) -> None:
        if self._store.finished(job):
            return self._on_done()
        if (wanted := self._store.twin_wanted(job)) is None:
            return self._queue.append(_Task(job))
        key, flat = wanted
        if self._store.has_twin(key):
            self._store.keep_twin(job, key)
            return self._on_done()
        if key not in self._awaiting_twin:
            self._queue.appendleft(_Task(job, key, flat))
        self._awaiting_twin.setdefault(key, []).append(job)


class _Parcel:
    """A call of `execute` that Dask passes on unopened.

    It would take strings among plain arguments for task keys.
    """

    def __init__(self, *arguments: Any) -> None:
        self._arguments = arguments

    def __call__(self) -> Outcome:
        return execute(*self._arguments)

    def __repr__(self) -> str:
        return "cosim-run"
