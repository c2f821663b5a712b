"""Running a scenario into a folder: the run, its baseline, the metrics and the report."""

from pathlib import Path

from cosim import metrics
from cosim.engine.simulation import simulate
from cosim.files import write_json
from cosim.progress import progress_bars
from cosim.results.folder import output_folder, working_folder
from cosim.results.reader import Results, load
from cosim.scenario.layers import Overrides
from cosim.scenario.loading import Source, check


def run(
    scenario: Source,
    *,
    out: str | Path | None = None,
    set: Overrides = (),
    data: str | Path | None = None,
    report: bool = True,
    progress: bool = False,
    fuse: bool = False,
) -> Results:
    """Run a scenario, and its baseline if it has a `flexibility` key.

    Args:
        scenario: a file, a shipped scenario's name, the same content as a dict, or what
            `cosim.check` returns.
        out: the folder to write to; by default results/<name>.
        set: overrides, such as {"store.capacity": "20 kWh"}.
        data: the folder of real data. The default is COSIM_DATA, else example data.
        report: whether to write report.html.
        progress: whether to show a progress bar.
        fuse: whether the components share one mosaik simulator. It is faster, and the results are
            identical.

    Returns:
        The results, with their `metrics`, `baseline` and plots.

    Raises:
        InputError: the scenario has mistakes. Nothing was run.
        RunError: a component failed. The steps up to then are on disk.

    Example:
        cosim.run("starter", set={"homes.count": 50}).metrics["saving"]
    """
    valid = check(scenario, set=set, data=data)
    folder = output_folder(out, valid.name)
    with working_folder(folder) as work, progress_bars(progress) as bar:
        flat = simulate(valid, work / "run.h5", progress=bar("run"), fuse=fuse)
        if valid.baseline:
            simulate(valid.baseline, work / "baseline.h5", progress=bar("baseline"), fuse=fuse)
        elif valid.flexibility:
            simulate(valid, work / "baseline.h5", flat, bar("baseline"), fuse=fuse)
        write_figures(load(work), report)
    return load(folder)


def report(path: str | Path | Results) -> Path:
    """Write metrics.json and report.html again from a run's HDF5 files.

    Return the report's path.
    """
    results = load(path)
    if results.path.name == "baseline.h5":
        results = load(results.path.parent)
    write_figures(results, True)
    return results.path.with_name("report.html")


def write_figures(results: Results, with_report: bool) -> None:
    """Write metrics.json beside the results, and with `with_report` report.html."""
    with results.kept_open():
        figures = metrics.compute(results)
        write_json(results.path.with_name("metrics.json"), figures)
        if with_report:
            from cosim.reporting.run_report import run_report

            run_report(results, figures).write(results.path.with_name("report.html"))
