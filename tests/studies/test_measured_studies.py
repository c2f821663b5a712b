import cosim


def test_real_houses_are_predicted_better_than_by_one_mass_and_their_heat_loss_is_the_published(data):
    rows = cosim.reproduce("measured-buildings", data=data, quick=True).set_index("id")
    for house in ("flexhouse", "armadillo"):
        assert rows.ours[f"{house}_rmse"] < 0.6 * rows.ours[f"{house}_one_mass_rmse"]
        assert abs(rows.ours[f"{house}_heat_loss"] / rows.published[f"{house}_heat_loss"] - 1) < 0.05
        assert rows.ours[f"{house}_replay_error"] < 0.001
