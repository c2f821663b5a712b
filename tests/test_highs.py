import os
import signal
import threading

import highspy
import numpy as np
import pytest
from scipy import sparse

import cosim
from cosim.highs import Ending, Refused, Solver


def small(**options):
    """Minimise x + 2 y with x + y >= 3 and x <= 2."""
    return Solver(sparse.csr_array([[1.0, 1.0]]), [1, 2], (0, [2, 9]), (3, np.inf), **options)


def endless():
    """A market-split problem, which branch and bound does not finish (Cornuéjols and Dawande 1999)."""
    weights = np.random.default_rng(0).integers(0, 100, (7, 60)).astype(float)
    half = weights.sum(axis=1) // 2
    return Solver(sparse.csr_array(weights), np.zeros(60), (0, 1), (half, half), integers=np.arange(60))


def test_a_wrong_option_or_change_is_refused():
    with pytest.raises(Refused, match="mip_rel_gapp"):
        small(mip_rel_gapp=0.1)
    with pytest.raises(Refused):
        small().set_costs([0], [np.nan])
    with pytest.raises(Refused):
        small().fix_rows([5], [1.0])


def test_an_ending_is_an_error_unless_the_caller_accepts_it():
    solver = small()
    assert solver.solve(failure="{}") is Ending.OPTIMAL and solver.values.tolist() == [2, 1]
    solver.fix_rows([0], [20.0])
    assert solver.solve(Ending.INFEASIBLE, failure="{}") is Ending.INFEASIBLE
    with pytest.raises(cosim.RunError, match="it was Infeasible"):
        solver.solve(failure="it was {}")


def test_the_time_limit_names_its_remedy(monkeypatch):
    monkeypatch.setenv("COSIM_SOLVER_SECONDS", "0.05")
    with pytest.raises(cosim.RunError, match="Time limit.*COSIM_SOLVER_SECONDS"):
        endless().solve(failure="{}")


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
@pytest.mark.skipif("threading.current_thread() is not threading.main_thread()", reason="signals need the main thread")
def test_ctrl_c_stops_a_solve():
    solver = endless()
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        solver.solve(Ending.TIME_LIMIT, failure="{}", seconds=100)
    assert solver._highs.getModelStatus() == highspy.HighsModelStatus.kInterrupt


def test_it_gets_on_with_other_users_of_highs():
    def other():
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 2)
        highs.addVar(0, 1)
        return highs.run()

    highspy.Highs.resetGlobalScheduler(True)
    for _ in range(2):
        assert small().solve(failure="{}") is Ending.OPTIMAL
        assert other() == highspy.HighsStatus.kOk
    highspy.Highs.resetGlobalScheduler(True)
