"""The joint plan against a linear programme that is written out here and solved by HiGHS."""

import numpy as np
import pytest
from scipy.optimize import linprog

from cosim.control import Connection, PlanningModel, growing_lengths, plan_jointly, staged_program

STAGES, MEMBERS = 24, 6


def random_site(seed):
    rng = np.random.default_rng(seed)

    def each(low, high):
        return rng.uniform(low, high, MEMBERS)

    def by_stage(low, high):
        return rng.uniform(low, high, (STAGES, MEMBERS))

    common = {"stages": STAGES, "hours": 1.0}
    power, efficiency, capacity = each(1, 5), each(0.85, 1), each(2, 14)
    battery = PlanningModel(
        **common,
        level=capacity * each(0, 1),
        lower=0,
        upper=capacity,
        drain=power / efficiency,
        widths=[power / efficiency, power * efficiency],
        energies=[efficiency, 1 / efficiency],
        costs=[-0.01, 0.01] if seed % 2 else None,
        base_energy=-power,
        terminal_energy=1.0,
    )
    retention = each(0.95, 0.99)
    house = PlanningModel(
        **common,
        level=each(20, 23),
        lower=20,
        upper=23,
        retention=retention,
        drain=(retention - 1) * by_stage(-5, 10),
        widths=[0.5, 0.5, 0.5],
        energies=[1.5, 2, 3],
        level_energy=0.02,
        base_energy=-0.4,
    )
    home = np.arange(STAGES)[:, None] < rng.integers(8, 20, MEMBERS)
    car = PlanningModel(
        **common, level=-each(0, 30), lower=np.where(home, -99, 0), upper=0, widths=[7.0 * home], energies=[1.1]
    )
    price = rng.normal(0.1, 0.1 if seed % 3 == 0 else 0.02, (STAGES, 1))
    sun = np.maximum(np.sin(np.arange(STAGES) / 4 + seed), 0)[:, None] * each(0, 8)
    connection = Connection(
        price=price + 0.05,
        sell_price=price,
        load=by_stage(0.1, 2),
        generation=sun,
        import_limit=each(9, 12),
        export_limit=each(0, 5),
        capacity_charge=5.0 * (seed % 4 == 1),
        peak=each(0, 4),
    )
    return [battery, house, car], connection


def least_cost(models, connection, m, charges=None):
    """Return member m's least cost, or with `charges` the least at which those can be had."""
    bounds, costs, rows, rights = [], [], [], []

    def variables(low, high, cost=0.0):
        _, low, high, cost = np.broadcast_arrays(np.zeros(STAGES), low, high, cost)
        bounds.extend(zip(low, high, strict=True))
        costs.extend(cost)
        return np.arange(len(costs) - STAGES, len(costs))

    price, sell_price = connection.price[:, 0], connection.sell_price[:, 0]
    bought = variables(0, connection.import_limit[m], price)
    sold = variables(0, connection.export_limit[m], -sell_price)
    curtailed = variables(0, connection.generation[:, m])
    peaks = variables(connection.peak[m], np.inf, connection.capacity_charge * (np.arange(STAGES) == 0))
    room = variables(0, np.inf)
    balances = [{bought[t]: -1, sold[t]: 1, curtailed[t]: 1} for t in range(STAGES)]
    fixed = connection.load[:, m] - connection.generation[:, m]
    for number, model in enumerate(model.expanded() for model in models):
        worth = model.terminal_energy[m] * (price + sell_price).mean() / 2 * (np.arange(STAGES) == STAGES - 1)
        slack = 0 if charges is None else 1e-4
        level = variables(model.lower[:, m] - slack, model.upper[:, m] + slack, -worth)
        segments = [
            variables(0, width[:, m], cost[:, m]) for width, cost in zip(model.widths, model.costs, strict=True)
        ]
        fixed = fixed + model.base_energy[:, m]
        fixed[0] += model.level_energy[0, m] * model.level[m] / 2
        for t in range(STAGES):
            before = {level[t - 1]: -model.retention[t, m]} if t else {}
            rows.append({level[t]: 1, **before, **{segment[t]: -1 for segment in segments}})
            rights.append(-model.drain[t, m] + (t == 0) * model.retention[0, m] * model.level[m])
            balances[t] |= {segment[t]: energy[t, m] for segment, energy in zip(segments, model.energies, strict=True)}
            balances[t] |= dict.fromkeys(level[max(t - 1, 0) : t + 1], model.level_energy[t, m] / 2)
            if charges is not None:
                rows.append({segment[t]: 1 for segment in segments})
                rights.append(charges[number][t, m])
    rows += balances + [{bought[t]: 1, room[t]: 1, peaks[0]: -1} for t in range(STAGES)]
    rights += [*-fixed, *np.zeros(STAGES)]
    matrix = np.zeros((len(rows), len(costs)))
    for row, terms in zip(matrix, rows, strict=True):
        row[list(terms)] = list(terms.values())
    options = {"primal_feasibility_tolerance": 1e-5}
    result = linprog(costs, A_eq=matrix, b_eq=rights, bounds=bounds, options=options)
    assert result.success, result.message
    return result.fun - connection.capacity_charge * connection.peak[m]


@pytest.mark.parametrize("seed", range(8))
def test_the_plan_keeps_every_limit_and_costs_what_highs_finds(seed, monkeypatch):
    monkeypatch.setattr(staged_program, "_by_highs", None)  # so that the fall-back cannot hide a failure
    models, connection = random_site(seed)
    plan = plan_jointly(models, connection)
    for member in range(MEMBERS):
        best = least_cost(models, connection, member)
        assert least_cost(models, connection, member, plan.charges) == pytest.approx(best, rel=0.002, abs=0.002)


def test_devices_that_plan_alone_cost_more_than_that():
    models, connection = random_site(2)
    connection.import_limit = connection.export_limit = np.full(MEMBERS, 99.0)
    alone = [model.plan(connection.price) for model in models]
    assert least_cost(models, connection, 0, alone) > least_cost(models, connection, 0) + 0.05


def test_highs_takes_over_where_the_method_fails(monkeypatch):
    models, connection = random_site(0)
    expected = plan_jointly(models, connection)
    monkeypatch.setattr(staged_program, "_solve_members", lambda *arguments: arguments[-1].fill(0))
    plan = plan_jointly(models, connection)
    costs = [least_cost(models, connection, 0, each.charges) for each in (plan, expected)]
    assert costs[0] == pytest.approx(costs[1], abs=0.002)


def test_a_limit_that_cannot_be_met_is_broken_no_more_than_needed():
    car = PlanningModel(
        stages=4, hours=1, level=np.array([-20.0]), lower=[[-20], [-20], [-20], [0]], upper=0, widths=[7], energies=[1]
    )
    plan = plan_jointly([car], Connection(price=[[1], [2], [3], [4]], import_limit=3))
    assert plan.power[:, 0] == pytest.approx([7, 7, 3, 3], abs=0.01)


def test_a_new_month_starts_a_new_peak():
    car = PlanningModel(
        stages=4, hours=1, level=np.array([-10.0]), lower=[[-10], [-10], [-10], [0]], upper=0, widths=[7], energies=[1]
    )
    cheaper_later = {"price": [[0.2], [0.2], [0.1], [0.1]], "capacity_charge": 5, "peak": 5}
    assert plan_jointly([car], Connection(**cheaper_later)).power[:, 0] == pytest.approx([0, 0, 5, 5], abs=0.01)
    assert plan_jointly([car], Connection(**cheaper_later, next_period=2)).power[:, 0] == pytest.approx(
        [5, 5, 0, 0], abs=0.01
    )


def test_blocks_grow_and_hold_whole_hours():
    assert growing_lengths(first_step=1, stages=24, longest=8) == [1, 1, 1, 2, 2, 4, 4, 8, 1]


def test_a_cheap_hour_is_used_evenly():
    due = np.where(np.arange(8)[:, None] < 7, -4, 0)
    car = PlanningModel(stages=8, hours=0.25, level=np.array([-4.0]), lower=due, upper=0, widths=[3], energies=[1])
    plan = plan_jointly([car], Connection(price=np.repeat([0.1, 0.2], 4)[:, None]))
    assert plan.power[:, 0] == pytest.approx([4] * 4 + [0] * 4, abs=0.5)
