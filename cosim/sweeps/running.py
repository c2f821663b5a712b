"""Running a sweep into a folder."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from cosim import units
from cosim.errors import InputError, warn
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
    cases: Sequence[Mapping[str, Any]] | Mapping[str, Mapping[str, Any]] | None = None,
    sample: Mapping[str, Any] | None = None,
    seeds: int | Sequence[int] | None = None,
    set: Overrides = (),
    data: str | Path | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    timeout: str | float | None = None,
    fuse: bool = True,
    report: bool = True,
    progress: bool = False,
) -> pd.DataFrame:
    """Run the variants of a scenario that `out` does not hold yet, and return the table of
    `load_sweep`.

    Args:
        scenario: a scenario or a sweep: a file, a shipped name, or the same content as a dict.
        vary: the values of each key of a grid, such as {"store.capacity": ["5 kWh", "10 kWh"]}.
        cases: a list of variants, each a dict of overrides; or a dict of them by name.
        sample: such as {"method": "sobol", "size": 16, "ranges": {"store.capacity": ["5 kWh", "20
            kWh"]}}.
        seeds: the seeds with which each variant is repeated, or n for 1 to n.
        set: overrides for every run.
        data: the folder of real data. The default is COSIM_DATA, else example data.
        out: the folder to write to; by default results/<name>-sweep.
        workers: the number of local processes; by default one per core.
        scheduler: a Dask scheduler's address, a cluster or a client, in place of local workers.
        timeout: how long one run or baseline may take, such as "10min", or in seconds. One that
            takes longer is stopped, and is a failed row.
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
    limit = _seconds(timeout)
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
                tally = _tally(folder, len(distinct), bar("running"))
                dispatch = Dispatch(distinct, Store(folder), fuse, tally, limit)
                if dispatch.pending:
                    count = min(workers or cluster.cores(), len(distinct))
                    with (
                        cluster.local(count) if scheduler is None else cluster.remote(scheduler)
                    ) as client:
                        dispatch.run(client)
            finally:
                _write_last_summary(folder)
            if report:
                sweep_report.report(folder)
    result = table.load_sweep(folder)
    result.attrs["simulated"] = {kind: dispatch.simulated[kind] for kind in ("runs", "baselines")}
    return result


def _seconds(timeout: str | float | None) -> float | None:
    if timeout is None:
        return None
    try:
        seconds = float(timeout)
    except ValueError:
        try:
            seconds = float(units.magnitude(timeout, "s"))
        except InputError as error:
            raise InputError(f"--timeout: {error}") from None
    if not 0 < seconds <= 30 * 86400:
        raise InputError(f"--timeout is {timeout}. Give a time up to 30 days, such as 10min.")
    return seconds


def _write_last_summary(folder: Path) -> None:
    try:
        table.write_summary(folder)
    except PermissionError:
        warn(
            f"{folder / 'summary.csv'} is out of date, because another program has it open. Close"
            " it and run the sweep again, which repeats no finished run."
        )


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
            with suppress(PermissionError):  # it is open in Excel
                table.write_summary(folder)
            due = now + max(2.0, 20 * (time.monotonic() - now))

    return one_more
