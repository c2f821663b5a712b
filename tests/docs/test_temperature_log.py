import json
from pathlib import Path

import pytest

import cosim


def test_a_log_leads_to_a_saving_that_keeps_comfort(follow):
    follow("docs/tutorials/temperature-log.md")
    fit = json.loads(Path("house/fit.json").read_text())
    assert fit["heat_loss"] == pytest.approx(180, rel=0.03) and fit["held_out"]["rmse"] < 0.15
    results = cosim.load("results/what-if")
    assert results.metrics["flexibility_index"] > 0.02
    assert results["house.temperature"][0][96:].between(19.9, 23.1).all()
