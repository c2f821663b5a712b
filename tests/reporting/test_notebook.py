from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.reporting import summary
from cosim.reporting.numbers import as_lines, figure


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    changes = {"time": {"start": "2017-03-25", "duration": "3d"}, "name": "<b>street</b>", "homes.count": None}
    stock = pd.DataFrame({"n": [1, 8, 1], "solar_aperture (m^2)": [1, 2, 3]}, ["a", "$b$", "c"])
    changes["homes.members"] = {"data": stock, "weight": "n"}
    changes["flexibility.events"] = [{"start": "2017-03-26 17:00", "duration": "2h", "name": "evening"}]
    valid = cosim.check("starter", set=changes)
    return cosim.run(valid, out=tmp_path_factory.mktemp("out"), report=False, fuse=True)


def test_the_members_savings_add_up_to_their_fleet_s(results):
    table = results.by_member()
    own = results.metrics["components"]["homes"]
    assert table["saving"] @ table["weight"] == pytest.approx(own["saving"])
    assert table.loc["a", "cost"] == pytest.approx(results["homes.power"]["a"] @ results.total("spot") / 1000)
    assert own["saving_per_member"]["median"] == table.loc["$b$", "saving"]
    assert own["saving_per_member"]["highest"] == table["saving"].max()


def test_a_carpet_is_in_local_time_and_a_duration_curve_is_sorted(results):
    power = results.total("homes.power")
    cells = results.plot("carpet", "homes.power").axes[0].collections[0].get_array()
    assert cells[5, 2] == power["2017-03-27 03:00Z"] and cells[5, 0] == power["2017-03-25 04:00Z"]
    assert cells.mask[2, 1]  # the hour that spring skips
    curve = results.plot("homes.power", kind="duration").axes[0].lines[0]
    assert (curve.get_ydata()[:-1] == np.sort(power)[::-1]).all() and curve.get_xdata()[-1] == 72


def test_plots_save_for_print(results):
    results.plot("members").savefig("members.svg")
    results.plot("event", "evening").savefig("event.pdf")
    assert "$b$" in Path("members.svg").read_text() and Path("event.pdf").read_bytes()[:4] == b"%PDF"
    with pytest.raises(cosim.InputError, match="Did you mean 'carpet'"):
        results.plot("carpets")


def test_summaries_say_the_bad_news_and_fit_their_place(results):
    text = summary.for_terminal(results)
    assert max(map(len, text.splitlines())) <= 80 and "The peak rises from" in " ".join(text.split())
    assert "&lt;b&gt;street" in results._repr_html_() and "<table" in results._repr_html_()
    wide = as_lines(pd.DataFrame({f"a long name of run {i}": [f"cell {i}"] for i in range(9)}))
    assert max(map(len, wide)) <= 80 and all(f"cell {i}" in "".join(wide) for i in range(9))
    assert [figure(-4.5e-13), figure(0.00042), figure(1234.56)] == ["0", "0.00042", "1,235"]
