"""Clusters and Windows, as far as they can be emulated."""

import errno
import io
import os
import sys
import tempfile
from pathlib import Path

import pytest

import cosim
from cosim import caches, files
from cosim.cli import main

posix = pytest.mark.skipif(os.name != "posix", reason="emulates a cluster")
PLUG = """
import cosim

class Plug(cosim.Component):
    outputs = {"power": cosim.Flow("kW")}

    def step(self, index, inputs):
        return {"power": 1}
"""


def scenario(duration="2h", name="plug", count=1):
    Path("plug.py").write_text(PLUG)
    return {
        "name": name,
        "time": {"start": "2017-01-09", "duration": duration},
        "series": {"spot": {"example": "price"}},
        "components": {"plug": {"type": "plug.py", "count": count}},
        "flexibility": {"penalty": "spot", "demand": "plug.power"},
    }


@posix
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_runs_and_leaves_no_lock(monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", refuse)
    with pytest.warns(cosim.InputWarning, match="has no locks"):
        assert cosim.run(scenario(), out="out", report=False).status == "complete"
    assert not list(Path("out").glob(".*"))


@pytest.mark.parametrize("held", ["run.h5", "baseline.h5", "metrics.json"])
def test_a_rerun_loses_nothing_while_a_program_has_a_file_open(monkeypatch, held):
    def as_on_windows(source, target):
        if Path("out", held) in (source, target):
            raise PermissionError(13, "The file is being used by another process")
        replace(source, target)

    cosim.run(scenario("2h"), out="out", report=False)
    earlier = {path: path.read_bytes() for path in Path("out").iterdir()}
    replace = os.replace
    monkeypatch.setattr(os, "replace", as_on_windows)
    monkeypatch.setattr(files, "_PATIENCE", ())
    with pytest.raises(cosim.RunError, match=f"cannot replace out.{held}.*close it"):
        cosim.run(scenario("3h"), out="out", report=False)
    assert {path: path.read_bytes() for path in Path("out").iterdir() if path.is_file()} == earlier
    assert cosim.load("out/partial").metrics["hours"] == 3


def test_content_reaches_the_disk_before_its_name(monkeypatch):
    seen = []
    monkeypatch.setattr(os, "fsync", lambda handle: seen.append((os.fstat(handle).st_size, Path("a").exists())))
    files.write_text("a", "text")
    assert seen == [(4, False)]


def test_a_pipe_with_a_windows_code_page_takes_any_name(monkeypatch):
    cosim.run(scenario(), out="Łódź", report=False)
    pipe = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", pipe)
    monkeypatch.setattr(sys, "argv", ["cosim", "export", "Łódź"])
    with pytest.raises(SystemExit) as stop:
        main()
    assert stop.value.code == 0 and "\\u0141ód\\u017a" in pipe.buffer.getvalue().decode("cp1252")


def test_a_scenario_with_a_reserved_name_gets_another_folder():
    assert cosim.run(scenario(name="con"), report=False).path.parent.name == "con_2"


@posix
@pytest.mark.parametrize("mode", [0o700, 0o777])
def test_numba_gets_a_private_cache_if_install_and_home_are_read_only(monkeypatch, tmp_path, mode):
    import numba

    lasting = tmp_path / f"cosim-numba-{os.getuid()}"
    lasting.mkdir()
    lasting.chmod(mode)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(caches, "takes_files", lambda folder: False)
    caches.find_numba_a_cache()
    chosen = Path(numba.config.CACHE_DIR)
    assert chosen.stat().st_mode & 0o777 == 0o700 and (chosen == lasting) == (mode == 0o700)
