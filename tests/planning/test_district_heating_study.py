import pytest

import cosim


def test_the_quick_study_saves_within_its_bounds_and_matches_the_published_capital_costs():
    rows = cosim.reproduce("district-heating", quick=True).set_index("id")
    for name in ("basic", "ele_dh", "cap_ext"):
        saving, iterated, bound = (rows.ours[f"{kind}_percent_{name}"] for kind in ("saving", "iterated", "bound"))
        assert 0 < saving < iterated < bound
    assert rows.ours["table_5_peak"] == pytest.approx(rows.published["table_5_peak"], abs=0.5)
    assert 0 < rows.ours["table_5_chosen_gain_north"] < rows.ours["table_5_bound_north"]
    capital = rows.filter(regex="^capital_.*_(basic|ele_dh)$", axis=0)
    assert len(capital) == 4
    assert (capital.ours * 365 / 14).tolist() == pytest.approx(capital.published.tolist(), abs=0.05)
    assert rows.published[rows.basis != "beyond the paper"].notna().all()
