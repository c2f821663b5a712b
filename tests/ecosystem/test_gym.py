import warnings
from pathlib import Path

import numpy as np
import pytest

import cosim

gymnasium = pytest.importorskip("gymnasium")

from gymnasium.utils.env_checker import check_env  # noqa: E402

from cosim.gym import ScenarioEnv  # noqa: E402

SHORT = {"time.duration": "2d"}
EXTERNAL = SHORT | {"store.control": {"type": "external"}}


def play(env, actions):
    env.reset()
    return [env.step(action) for action in actions]


@pytest.mark.parametrize(
    "keys",
    [
        {"set": EXTERNAL},
        {"set": SHORT | {"homes.control": {"type": "external", "signal": "temperature"}}, "look_ahead": 24},
        {"set": SHORT, "action": "spot"},
        {"set": SHORT, "action": "spot", "announce": 24, "observe": ["homes.power"]},
    ],
)
def test_it_passes_gymnasiums_own_check_without_a_warning(keys):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        check_env(gymnasium.make("cosim/Scenario-v0", scenario="starter", **keys).unwrapped)


@pytest.mark.parametrize("step", ["1h", "20min"])
def test_an_episode_is_the_run_with_the_same_set_points(series_file, step):
    actions = np.random.default_rng(0).uniform(-1, 1, (48, 1))
    overrides = EXTERNAL | {"store.step": step}
    steps = play(ScenarioEnv("starter", set=overrides, violation_cost={"store.rejected_power": 2}), actions)
    replay = {
        "series.plan": series_file("plan", 5 * actions[:, 0], "kW", "2017-01-08 23:00"),
        "store.inputs.setpoint": "plan",
    }
    results = cosim.run("starter", set=overrides | replay, report=False)
    rejected = results.metrics["components"]["store"]["violations"]["rejected_power"]
    assert rejected > 0 and sum(s[1] for s in steps) == pytest.approx(-results.metrics["cost"] - 2 * rejected)
    hourly = results["store.soc"][0].resample("1h").first().tolist()
    assert [s[0]["store.soc"][0] for s in steps] == pytest.approx(
        [*hourly[1:], results.final("store.soc")[0]], abs=1e-6
    )
    assert [s[3] for s in steps] == [False] * 47 + [True]


def test_announcing_the_real_price_reproduces_the_plain_run():
    results = cosim.run("starter", set={"time.duration": "3d"}, report=False)
    spot = results["spot"][0].to_numpy()
    env = ScenarioEnv("starter", "spot", set=SHORT, announce=24, bounds=("-100 EUR/MWh", "0.1 EUR/kWh"))
    steps = play(env, [spot[k : k + 24] / 100 for k in range(48)])
    assert np.array([s[4]["homes.power"] for s in steps]) == pytest.approx(results["homes.power"].to_numpy()[:48])


def test_the_agents_price_steers_and_the_real_one_is_billed():
    env = ScenarioEnv("starter", "spot", set=SHORT)
    steps = play(env, [[1.0 if k % 24 == 18 else -1.0] for k in range(48)])
    assert steps[42][4]["store.power"][0] < 0
    assert steps[42][4]["homes.power"].sum() < steps[41][4]["homes.power"].sum() / 2
    demand = steps[42][4]["homes.power"].sum() + steps[42][4]["store.power"].sum()
    assert steps[42][4]["cost"] == pytest.approx(steps[41][0]["spot"][0] / 1000 * demand, rel=1e-6)


def test_the_agent_sees_no_more_of_a_series_than_its_forecast_allows(series_file):
    hours = series_file("hours", range(96), "1", "2017-01-08 23:00", forecast="persistence")
    env = ScenarioEnv("starter", set=EXTERNAL | {"series.hours": hours}, look_ahead=3)
    assert play(env, np.zeros((30, 1)))[-1][0]["hours"].tolist() == [30, 7, 8]


def test_a_step_after_the_end_or_with_nan_is_refused():
    env = ScenarioEnv("starter", set=EXTERNAL | {"time.duration": "1h"}, reward=lambda info: info["action"][0])
    env.reset()
    with pytest.raises(cosim.InputError, match="an action is"):
        env.step([np.nan])
    assert env.step([7.0])[1] == 5
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0.0])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"set": SHORT}, "name the `action`"),
        ({"set": EXTERNAL, "action": "store.setpiont"}, "Did you mean 'store.setpoint'"),
        ({"set": EXTERNAL, "action": "spot"}, "the input 'setpoint' is not connected"),
        ({"set": EXTERNAL, "bounds": (0, 5)}, "needs a unit"),
        ({"set": SHORT, "action": "homes.irradiance"}, "give the range"),
        ({"set": EXTERNAL, "observe": ["store.sok"]}, "Did you mean 'store.soc'"),
        ({"set": EXTERNAL | {"flexibility": None}}, "give `reward`"),
        ({"set": EXTERNAL | {"store.step": "2h"}}, "'store' cannot be read after each step"),
    ],
)
def test_mistakes_are_named(keys, words):
    with pytest.raises(cosim.InputError, match=words):
        ScenarioEnv("starter", **keys)


def test_stable_baselines3_trains_and_the_names_stay():
    env = ScenarioEnv("starter", set=EXTERNAL)
    assert "store.soc" in env.reset()[0] and "store.soc" in list(env.observation_space)
    assert not any("." in name for name in env.observation_space)  # what PyTorch asks of a layer's name
    sb3 = pytest.importorskip("stable_baselines3")
    agent = sb3.PPO("MultiInputPolicy", env, n_steps=64, seed=0).learn(64)
    agent.save("agent")
    observation, _ = env.reset()
    actions = [each.predict(observation, deterministic=True)[0] for each in (agent, sb3.PPO.load("agent"))]
    assert actions[0] == actions[1]


def test_an_episodes_cost_is_the_runs_also_with_weights_and_bills():
    Path("stock.csv").write_text("name,homes\na,3\nb,40\n")
    stock = {"homes.count": None, "homes.members": {"file": "stock.csv", "id": "name", "weight": "homes"}}
    fee = {"series.fee": {"constant": "2 EUR/h"}}
    bill = ["fee", {"flow": "homes.power", "price": "spot"}, {"flow": "homes.heat", "price": "0.01 EUR/kWh"}]
    for changes in (stock, stock | fee | {"flexibility.bill": bill}):
        keys = EXTERNAL | changes | {"store.inputs.setpoint": "0 kW"}
        cost = cosim.run("starter", set=keys, report=False).metrics["cost"]
        steps = play(ScenarioEnv("starter", set=keys), np.zeros((48, 1)))
        assert sum(step[4]["cost"] for step in steps) == pytest.approx(cost)


def test_a_series_that_a_sum_hides_cannot_be_the_action():
    hidden = SHORT | {"series.retail": {"sum": ["spot", "spot"]}, "store.inputs.price": "retail"}
    with pytest.raises(cosim.InputError, match="through another series"):
        ScenarioEnv("starter", action="spot", set=hidden)
