"""Handing simulations to Dask and storing each result as it arrives."""

import hashlib
import uuid
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cosim.engine.simulation import FlatPrices
from cosim.errors import RunError
from cosim.sweeps.jobs import Job
from cosim.sweeps.store import Store
from cosim.sweeps.supervisor import PIECE_BYTES, Order, Outcome, take_piece

_ATTEMPTS = 3
_CRASH = "its process died each of three times that it ran ({}): a crash, or too little memory."
_LOST = (
    "the scheduler or its workers were lost. Finished runs are kept: run the sweep again to do what"
    " is missing."
)
_WORKER_LOST = Outcome(error="the worker was lost", crashed=True)


@dataclass(frozen=True)
class _Task:
    job: Job
    twin: str | None = None
    flat: FlatPrices | None = None
    deaths: int = 0


class Dispatch:
    """Runs what is missing of some jobs.

    `simulated` counts the runs and the baselines that it took. `timeout` is the seconds that each
    may take.
    """

    def __init__(
        self,
        jobs: list[Job],
        store: Store,
        fuse: bool,
        on_done: Callable[[], None],
        timeout: float | None = None,
    ) -> None:
        self.simulated: Counter[str] = Counter()
        self._store = store
        self._fuse = fuse
        self._on_done = on_done
        self._timeout = timeout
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
        """Simulate all that is pending on the workers of a Dask client."""
        with self._store.inbox() as inbox:
            self._run(client, inbox)

    def _run(self, client: Any, inbox: Path) -> None:
        from distributed import as_completed

        flying: dict[Any, _Task] = {}
        arrivals = as_completed(loop=client.loop)
        while self._queue or self._suspects or flying:
            if client.status != "running":
                raise RunError(_LOST)
            # Few at a time, so that results never pile up on the workers.
            room = 2 * max(2, sum(client.nthreads().values())) - len(flying)
            tasks = [self._queue.popleft() for _ in range(min(room, len(self._queue)))]
            # Alone, since a death may come from a neighbour that took the memory or the worker.
            if not tasks and not flying:
                tasks = [self._suspects.popleft()]
            for task in tasks:
                future = client.submit(self._order(task, inbox), pure=False)
                flying[future] = task
                arrivals.add(future)
            future = next(arrivals)
            self._keep(flying.pop(future), _brought_home(_outcome(future), client, inbox))
            future.release()

    def _order(self, task: _Task, inbox: Path) -> Order:
        job = task.job
        for wanted, path in job.files.items():
            if wanted not in self._inputs:
                content = path.read_bytes()
                if hashlib.sha256(content).hexdigest() != wanted:
                    raise RunError(f"{path} changed while the sweep ran. Run the sweep again.")
                self._inputs[wanted] = content
        files = {wanted: self._inputs[wanted] for wanted in job.files}
        arguments = {
            "portable": job.portable,
            "files": files,
            "objects": job.objects,
            "code": job.code,
            "flat": task.flat,
            "fuse": self._fuse,
        }
        return Order(arguments, str(inbox), self._timeout)

    def _keep(self, task: _Task, outcome: Outcome) -> None:
        file = Path(outcome.file) if outcome.file else None
        if not outcome.crashed:
            self._store_outcome(task, outcome, file)
        elif task.deaths + 1 < _ATTEMPTS:
            self._suspects.append(replace(task, deaths=task.deaths + 1))
        else:
            self._store_outcome(task, replace(outcome, error=_CRASH.format(outcome.error)), file)
        if file:
            file.unlink(missing_ok=True)

    def _store_outcome(self, task: _Task, outcome: Outcome, file: Path | None) -> None:
        self.simulated["baselines" if task.twin else "runs"] += 1
        if task.twin is None:
            self._store.keep_run(task.job, outcome)
            return self._on_done() if outcome.error is not None else self._next_step(task.job)
        for job in self._awaiting_twin.pop(task.twin):
            if outcome.error is None:
                self._store.keep_twin(job, task.twin, file)
                file = None  # it has moved, and the other jobs copy it from there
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


def _outcome(future: Any) -> Outcome:
    from distributed import KilledWorker

    try:
        outcome: Outcome = future.result()
    except KilledWorker:
        return _WORKER_LOST
    except Exception as error:
        if future.status != "error":
            raise RunError(_LOST) from None
        return Outcome(error=f"the worker could not run this: {type(error).__name__}: {error}")
    return outcome


def _brought_home(outcome: Outcome, client: Any, inbox: Path) -> Outcome:
    """Return the outcome with its file in the inbox, fetched in pieces if it is on a worker."""
    if outcome.worker is None:
        return outcome
    path = inbox / f"{uuid.uuid4().hex}.h5"
    with path.open("wb") as file:
        while True:
            place = (outcome.file, file.tell(), PIECE_BYTES)
            try:
                piece = client.run(take_piece, *place, workers=[outcome.worker])[outcome.worker]
            except Exception:  # Dask has many words for a worker that has gone
                return _WORKER_LOST
            file.write(piece)
            if len(piece) < PIECE_BYTES:
                return replace(outcome, file=str(path), worker=None)
