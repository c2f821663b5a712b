import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=100, database=None)
settings.load_profile("seeded")

os.environ["COSIM_OFFLINE"] = "1"  # no test may download anything

# Taken out of the environment, so that only the tests that ask for real data get it.
DATA = os.environ.pop("COSIM_DATA", None) or os.environ.get("COSIM_TEST_DATA")
if DATA:
    DATA = os.environ["COSIM_TEST_DATA"] = str(Path(DATA).resolve())


# A shell starts a background job with SIGINT ignored, and Python then never raises KeyboardInterrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data():
    if not DATA or not Path(DATA).is_dir():
        pytest.skip("needs the real data: set COSIM_DATA")
    return Path(DATA)


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def cli():
    """Run the command in a process of its own."""

    def run(*arguments):
        command = [sys.executable, "-m", "cosim", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=600)

    return run


@pytest.fixture
def series_file(tmp_path):
    """Write values to a CSV file and return the series that reads it."""

    def write(name, values, unit, start="2017-01-09", step="1h", **keys):
        times = pd.date_range(start, periods=len(values), freq=step, tz="UTC")
        path = tmp_path / f"{name}.csv"
        pd.DataFrame({"time": times.strftime("%Y-%m-%dT%H:%M:%SZ"), "value": values}).to_csv(path, index=False)
        return {"file": str(path), "unit": unit, **keys}

    return write


@pytest.fixture
def browser(tmp_path):
    """Open a page in headless Chromium. Return what a script finds there: text, images, scripts and overflow."""
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        pytest.skip("needs Chromium on the PATH")

    def look(page):
        import html
        import json
        import re

        probe = tmp_path / "probe.html"
        probe.write_text(
            f"""<meta charset=utf-8><pre id=out></pre><iframe width=1100 src="{Path(page).resolve().as_uri()}" onload="
            const d = this.contentDocument;
            out.textContent = JSON.stringify({{text: d.body.innerText, scripts: d.scripts.length,
              images: [...d.images].map(i => i.naturalWidth), overflow: d.body.scrollWidth > 1100,
              requests: this.contentWindow.performance.getEntriesByType('resource').length}})"></iframe>"""
        )
        flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        flags += "--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
        root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
        command = [program, *flags.split(), *root, f"--user-data-dir={tmp_path / 'profile'}", probe.as_uri()]
        dom = subprocess.run(command, capture_output=True, text=True, timeout=180).stdout
        return json.loads(html.unescape(re.search(r'<pre id="out">(.*?)</pre>', dom, re.DOTALL)[1]))

    return look
