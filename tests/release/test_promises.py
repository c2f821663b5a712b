"""The two promises, held against each release that pin.py has pinned."""

import json
import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

import cosim

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/interface.txt"))
pin = SimpleNamespace(**runpy.run_path(str(HERE / "pin.py")))

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def lost(release):
    return sorted(set((release / "interface.txt").read_text().splitlines()) - pin.interface())


def test_no_name_argument_key_port_default_or_flag_has_disappeared(release):
    assert lost(release) == []


def test_a_lost_name_and_a_changed_argument_are_noticed(release, monkeypatch):
    monkeypatch.setattr(cosim, "__all__", [name for name in cosim.__all__ if name != "sweep"])
    monkeypatch.setattr(cosim, "load", lambda folder: None)
    assert {"cosim.sweep", "cosim.load(path)"} <= set(lost(release))


def test_stored_files_hold_what_they_held(release):
    found = pin.read_stored(release / "stored")
    for name, expected in json.loads((release / "stored.json").read_text()).items():
        assert found[name] == pytest.approx(expected, rel=1e-6 if name == "load profiles" else 1e-9), name


def test_a_stored_run_gives_the_same_metrics_and_can_be_reported_and_exported(release):
    folder = shutil.copytree(release / "stored" / "run", "run")
    before = pin.numbers(cosim.load(folder).metrics)
    assert "Flexibility index" in cosim.report(folder).read_text("utf-8")
    after = pin.numbers(cosim.load(folder).metrics)
    assert {key: after[key] for key in before} == pytest.approx(before, rel=1e-9, abs=1e-12)
    cosim.export(folder, out="tables")
    assert any(Path("tables").iterdir())


def test_files_that_outside_scripts_read_keep_their_keys(release):
    def keys(path):
        content = json.loads(path.read_text("utf-8"))
        return {*content, *(f"rows.{key}" for row in content.get("rows", ()) for key in row)}

    pin.write_stored(fresh := Path("fresh").resolve())
    for name in ("comparison.json", "linear/fit.json", "nonlinear/fit.json", "run/metrics.json", "sweep/sweep.json"):
        assert keys(release / "stored" / name) <= keys(fresh / name), name


def test_stored_files_name_no_folder(release):
    for path in (release / "stored").rglob("*.*"):
        assert not any(start in path.read_bytes() for start in (b"/home/", b"/tmp/", b"/work/", b"/root/")), path


@pytest.mark.parametrize("name", [*pin.SHIPPED, "devices"])
def test_scenarios_give_the_released_figures(release, name):
    """corrections.yaml lists the released figures that were wrong, each with its reason and its right value."""
    expected = json.loads((release / "figures.json").read_text())[name]
    for correction in yaml.safe_load((release / "corrections.yaml").read_text()):
        expected |= correction["figures"].get(name, {})
    found = pin.figures(name, "out")
    assert {key: found.get(key) for key in expected} == pytest.approx(expected, rel=1e-9, abs=1e-9)
