"""Running a scenario into a folder: the run, its baseline, the metrics and the report."""

from importlib import import_module
from pathlib import Path

from cosim import metrics
from cosim.engine.early_baseline import baseline_of
from cosim.engine.simulation import simulate
from cosim.files import write_json
from cosim.garbage import seldom_collecting
from cosim.progress import progress_bars
from cosim.results.folder import output_folder, working_folder
from cosim.results.reader import Results, follow, load
from cosim.scenario.layers import Overrides
from cosim.scenario.loading import Source, check
from cosim.scenario.model import Scenario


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
    with seldom_collecting():
        valid = check(scenario, set=set, data=data)
    folder = output_folder(out, valid.name)
    with working_folder(folder) as work:
        results = _simulate_with_baseline(valid, work, progress, fuse, report)
        baseline = results.baseline
        write_figures(results, report)
    for each in filter(None, (results, baseline)):
        follow(each, folder)
    return results


def _simulate_with_baseline(
    scenario: Scenario, folder: Path, progress: bool, fuse: bool, report: bool
) -> Results:
    # The baseline comes first, since no helper can start beside the thread that draws the bars.
    with (
        baseline_of(scenario, folder / "baseline.h5", fuse) as baseline,
        progress_bars(progress) as bar,
    ):
        flat = simulate(scenario, folder / "run.h5", progress=bar("run"), fuse=fuse)
        if baseline:
            baseline.take_means(flat)
        with seldom_collecting():  # all this can be loaded while a helper is still busy
            results = load(folder)
            if report:
                import_module("cosim.reporting.run_report")
        if baseline:
            baseline.finish(bar("baseline"))
    return results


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
    with seldom_collecting(), results.kept_open():
        figures = metrics.compute(results)
        write_json(results.path.with_name("metrics.json"), figures)
        if with_report:
            from cosim.reporting.run_report import run_report

            run_report(results, figures).write(results.path.with_name("report.html"))
