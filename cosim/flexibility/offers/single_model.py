"""Problems that HiGHS solves whole: the single model, and one appliance's part at given prices."""

from dataclasses import replace
from typing import Any

import numpy as np

from cosim.errors import RunError
from cosim.flexibility.offers.plan import Plan
from cosim.flexibility.offers.program import Market, Program, Proposal, build, read
from cosim.flexibility.offers.stores import Array, Stores
from cosim.highs import Ending, Solver, default_seconds

_FAILURE = "HiGHS did not solve the single model: {}. Use method='decomposed'."


def solve_single(
    stores: Stores, market: Market, gap: float, time_limit: float | None
) -> tuple[Plan, float]:
    """Solve the whole fleet as one model. Return the plan and a lower bound on its objective."""
    # On a linear programme, HiGHS's interior-point method is many times faster than its simplex.
    linear = {"solver": "ipm", "run_crossover": "choose"}
    options: dict[str, Any] = {"mip_rel_gap": gap} if stores.undecided.any() else linear
    proposal, bound = _solve(build(stores, market), seconds=time_limit, **options)
    heats = np.where(stores.undecided, proposal.heats > 0.5, stores.most_cooling == 0)
    return Plan.repaired(stores.in_modes(heats), market, proposal), bound


def solve_priced(
    stores: Stores, market: Market, prices: Array, tolerance: float, nodes: int
) -> tuple[Proposal | None, float]:
    """Minimise cost less the deviations' earnings, with whole modes. Return the best and a bound.

    Args:
        prices: what a kW of deviation earns, by (window, direction, block). They take the place
            of the offers and of the constraints that couple the appliances.
        tolerance: branch and bound stops once the two are this close, or after `nodes` nodes.
    """
    program = build(stores, market)
    exists = program.deviation >= 0
    by_direction = prices.transpose(1, 2, 0)
    earnings = np.broadcast_to(by_direction[:, None, :, :, None], exists.shape)
    cost = program.cost.copy()
    cost[program.deviation[exists]] = -earnings[exists]
    cost[program.offer[program.offer >= 0]] = 0
    row_upper = program.row_upper.copy()
    row_upper[program.coupling[program.coupling >= 0]] = np.inf
    uncoupled = replace(program, cost=cost, row_upper=row_upper)
    try:
        return _solve(uncoupled, tolerance, mip_rel_gap=0.0, mip_max_nodes=nodes)
    except RunError:
        return None, -np.inf


def _solve(
    program: Program, tolerance: float = 0.0, seconds: float | None = None, **options: Any
) -> tuple[Proposal, float]:
    """Return the best answer found and the bound, or raise RunError if there is no answer."""
    integers = program.heats[program.heats >= 0]
    # HiGHS's tolerances are absolute, and must not depend on the currency.
    unit = abs(program.cost).max() or 1.0
    solver = Solver(
        program.matrix,
        cost=program.cost / unit,
        columns=(program.lower, program.upper),
        rows=(program.row_lower, program.row_upper),
        integers=integers,
        mip_abs_gap=tolerance / unit,
        **options,
    )
    limits = Ending.TIME_LIMIT, Ending.NODE_LIMIT
    ending = solver.solve(*limits, failure=_FAILURE, seconds=seconds or default_seconds())
    has_early_answer = integers.size > 0 and solver.has_solution
    if ending in limits and not has_early_answer:
        raise RunError(
            f"HiGHS did not solve the single model: {ending.value}. Raise `time_limit`, or use"
            " method='decomposed'."
        )
    values = solver.values
    proposal = Proposal(
        power=read(values, program.power),
        heats=read(values, program.heats),
        deviation=read(values, program.deviation).sum(axis=1),
    )
    return proposal, unit * (solver.bound if integers.size else solver.objective)
