"""Running a sweep into a folder."""

import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import InputError
from cosim.progress import progress_bars
from cosim.results.folder import locked, output_folder
from cosim.scenario.layers import Overrides
from cosim.scenario.loading import Source
from cosim.sweeps import cluster, sweep_report, table
from cosim.sweeps.design import design
from cosim.sweeps.dispatch import Dispatch
from cosim.sweeps.jobs import plan
from cosim.sweeps.store import Store


def sweep(
    scenario: Source,
    vary: Overrides = (),
    *,
    cases: Sequence[Mapping[str, Any]] | None = None,
    sample: Mapping[str, Any] | None = None,
    seeds: int | Sequence[int] | None = None,
    set: Overrides = (),
    data: str | Path | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    fuse: bool = True,
    report: bool = True,
    progress: bool = False,
) -> pd.DataFrame:
    """Run the variants of a scenario that `out` does not hold yet, and return the table of
    `load_sweep`.

    Args:
        scenario: a scenario or a sweep: a file, a shipped name, or the same content as a dict.
        vary: the values of each key of a grid, such as {"store.capacity": ["5 kWh", "10 kWh"]}.
        cases: a list of variants, each a dict of overrides.
        sample: such as {"method": "sobol", "size": 16, "ranges": {"store.capacity": ["5 kWh", "20
            kWh"]}}.
        seeds: the seeds with which each variant is repeated, or n for 1 to n.
        set: overrides for every run.
        data: the folder of real data. The default is COSIM_DATA, else example data.
        out: the folder to write to; by default results/<name>-sweep.
        workers: the number of local processes; by default one per core.
        scheduler: a Dask scheduler's address, a cluster or a client, in place of local workers.
        fuse: whether built-in components share a simulator, which is faster and gives the same
            numbers.
        report: whether to write report.html.
        progress: whether to show progress bars.

    Raises:
        InputError: some variant has mistakes. Nothing was run. A run that fails is a row, not an
            error.
    """
    if workers is not None and (workers < 1 or scheduler is not None):
        raise InputError(
            "--workers is the number of local processes: at least 1, and not together with"
            " --scheduler."
        )
    wanted = design(scenario, vary, set, cases=cases, sample=sample, seeds=seeds)
    with progress_bars(progress) as bar:
        jobs = plan(wanted, data, bar("checking"))
        folder = output_folder(out, f"{jobs[0].name}-sweep")
        distinct = list({job.key: job for job in jobs}.values())
        with locked(folder):
            if (folder / "run.h5").exists() or (folder / "comparison.json").exists():
                raise InputError(
                    f"{folder} holds a run or a study, whose report would be lost. Choose another"
                    " --out."
                )
            runs = [(values, job.key) for values, job in zip(wanted.variants, jobs, strict=True)]
            table.write_index(folder, jobs[0].name, runs, wanted.sampled)
            (folder / "report.html").unlink(missing_ok=True)
            try:
                dispatch = Dispatch(
                    distinct, Store(folder), fuse, _tally(folder, len(distinct), bar("running"))
                )
                if dispatch.pending:
                    count = min(workers or cluster.cores(), len(distinct))
                    with (
                        cluster.local(count) if scheduler is None else cluster.remote(scheduler)
                    ) as client:
                        dispatch.run(client)
            finally:
                table.write_summary(folder)
            if report:
                sweep_report.report(folder)
    result = table.load_sweep(folder)
    result.attrs["simulated"] = {kind: dispatch.simulated[kind] for kind in ("runs", "baselines")}
    return result


def _tally(folder: Path, total: int, show: Callable[[float], None]) -> Callable[[], None]:
    """Return what to call as each run ends.

    It keeps summary.csv fresh, at a twentieth of the time at most.
    """
    done, due = 0, 0.0

    def one_more() -> None:
        nonlocal done, due
        done += 1
        show(done / total)
        if (now := time.monotonic()) >= due:
            table.write_summary(folder)
            due = now + max(2.0, 20 * (time.monotonic() - now))

    return one_more
