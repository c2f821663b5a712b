from types import SimpleNamespace

import pytest

from cosim.fmi.exchange import Integrator

RAW = SimpleNamespace(numberOfContinuousStates=1, numberOfEventIndicators=1)
MODEL = SimpleNamespace(version=2, raw=RAW, says=lambda _, flag: flag == "completedIntegratorStepNotNeeded")


class Sawtooth:
    """A stand-in for FMPy's object: x rises at `rate` and drops by 1 on reaching 1. The rate doubles at 2.5 s."""

    def __init__(self):
        self.x, self.rate, self.time, self.doubled, self.drops = 0.0, 1.0, 0.0, False, []

    def setTime(self, time):
        self.time = time

    def getContinuousStates(self, x, n):
        x[0] = self.x

    def setContinuousStates(self, x, n):
        self.x = x[0]

    def getNominalsOfContinuousStates(self, x, n):
        x[0] = 1

    def getDerivatives(self, dx, n):
        dx[0] = float(self.rate)

    def getEventIndicators(self, z, n):
        z[0] = self.x - 1

    def newDiscreteStates(self):
        if self.x >= 1:
            self.x -= 1
            self.drops.append(self.time)
        if self.time >= 2.5 and not self.doubled:
            self.rate, self.doubled = 2 * self.rate, True
        return False, False, False, True, not self.doubled, 2.5

    def enterEventMode(self):
        pass

    enterContinuousTimeMode = enterEventMode


def test_state_time_and_input_events_fall_where_they_should():
    model = Sawtooth()
    integrator = Integrator(model, MODEL, 0.0, 1e-8)
    assert integrator.step(0, 3) == 3
    integrator.event(3, lambda: setattr(model, "rate", 0.25))
    assert integrator.step(3, 6) == 6
    assert model.drops == pytest.approx([1, 2, 2.75, 5])
    assert model.x == pytest.approx(0.25)


def test_a_failure_inside_the_solver_is_not_swallowed():
    model = Sawtooth()
    integrator = Integrator(model, MODEL, 0.0, 1e-8)
    model.rate = "broken"
    with pytest.raises(ValueError, match="broken"):
        integrator.step(0, 1)
