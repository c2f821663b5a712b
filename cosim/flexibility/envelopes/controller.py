"""The PI controller that follows requests, and the state that it reports."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.axis import require_aligned, shared_step
from cosim.control.pi import pi_step
from cosim.errors import InputError
from cosim.flexibility.envelopes._checks import Array, vector

_BRAKING = 1.0  # the largest request that is followed, for each kelvin left to the limit


class Plant(Protocol):
    """A building under given weather, for `steps` steps of `step_hours`.

    `cosim.plants.BuildingPlant` is one.
    """

    steps: int
    step_hours: float

    def reset(self) -> float:
        """Go back to the start, and return the zone temperature in degC."""

    def step(self, modulation: float) -> float:
        """Run the heat pump for a step at a share of its full power, and return the zone
        temperature after it.
        """

    def save(self) -> object | None:
        """Return the present state, or None if the plant cannot save it."""

    def restore(self, state: object) -> None:
        """Go back to a saved state."""


@dataclass(frozen=True)
class Operation:
    """A run under the controller.

    Attributes:
        temperature: the zone at the start of each step, and after the last.
        anticipated: the same, carried on by its trend over the controller's `look_ahead`.
        modulation: the share of full power in each step.
        followed: whether the step's request was met in full. A step without one counts as met.
    """

    temperature: Array
    anticipated: Array
    modulation: Array
    followed: NDArray[np.bool_]


@dataclass(frozen=True)
class RequestController:
    """Holds a set-point by PI control, and follows a request as far as comfort and the heat pump
    allow.

    Temperatures are in degC. The limits are the paper's, and the simplified model behind `state` is
    that of Energym's SimpleHouseRad.

    Attributes:
        setpoint: the default is the middle of the comfort band.
        gain: share of full power per kelvin of error.
        integral_time: in hours.
        heat_loss: conductance to the outdoors in kW/K.
        max_heat: the heat pump's heat at full power in kW (Pmax).
        look_ahead: the radiator's time constant in hours. Carrying the zone's trend on for so long
            counts the heat that is still in the water, so that a request is given up in time.
    """

    min_temperature: float = 19.0
    max_temperature: float = 24.0
    setpoint: float | None = None
    gain: float = 0.4
    integral_time: float = 2.0
    heat_loss: float = 0.5
    max_heat: float = 17.5
    look_ahead: float = 0.4

    def __post_init__(self) -> None:
        if not self.min_temperature < self._target < self.max_temperature:
            raise InputError("the controller needs min_temperature < setpoint < max_temperature.")
        if not all(
            value > 0 for value in (self.gain, self.integral_time, self.heat_loss, self.max_heat)
        ):
            raise InputError(
                "the controller's gain, integral_time, heat_loss and max_heat must be above 0."
            )
        if not self.look_ahead >= 0:
            raise InputError("the controller's look_ahead cannot be negative.")

    @property
    def _target(self) -> float:
        return (
            (self.min_temperature + self.max_temperature) / 2
            if self.setpoint is None
            else self.setpoint
        )

    def state(self, temperature: ArrayLike, outdoor_temperature: ArrayLike) -> Array:
        """Return s = off / (off + on), from 0 at the lower limit to 1 at the upper (equation 28).

        off = (T - Tmin) / Ploss is how long the heating may stay off, and on = (Tmax - T) / (Pmax -
        Ploss) how long it may run flat out. Ploss is kept from 1 % to 99 % of Pmax, so that both
        are finite. With a run's `anticipated` temperature, s reaches its bounds where the
        controller gives a request up.

        Args:
            temperature: of the zone at each step, in degC.
            outdoor_temperature: at the same steps, in degC.
        """
        require_aligned({"temperature": temperature, "outdoor temperature": outdoor_temperature})
        zone = np.clip(np.asarray(temperature, float), self.min_temperature, self.max_temperature)
        loss = self.heat_loss * (zone - np.asarray(outdoor_temperature, float))
        loss = np.clip(loss, 0.01 * self.max_heat, 0.99 * self.max_heat)
        off = (zone - self.min_temperature) / loss
        on = (self.max_temperature - zone) / (self.max_heat - loss)
        return np.asarray(off / (off + on))

    def run(
        self, plant: Plant, requests: ArrayLike | None = None, baseline: ArrayLike | None = None
    ) -> Operation:
        """Run the plant from its start.

        Args:
            plant: the building and its weather.
            requests: for each step, the share of full power to add. Zero is no request.
            baseline: the modulation of a run without requests, to which they are added. By default
                that run is made first.
        """
        shared_step(
            {"request": requests, "baseline": baseline}, plant.step_hours, "the plant's step"
        )
        if requests is not None and baseline is None:
            baseline = self.run(plant).modulation
        asked, usual = (
            np.zeros(plant.steps) if values is None else vector(name, values, plant.steps)
            for name, values in (("requests", requests), ("baseline", baseline))
        )
        hours = plant.step_hours
        zone = plant.reset()
        integral = 0.0
        temperature = [zone]
        anticipated = [zone]
        modulation = []
        for request, base in zip(asked.tolist(), usual.tolist(), strict=True):
            if request:
                least = _BRAKING * (self.min_temperature - anticipated[-1])
                most = _BRAKING * (self.max_temperature - anticipated[-1])
                allowed = min(most, max(least, request))
                share = min(1.0, max(0.0, base + allowed))
            else:
                share, integral = pi_step(
                    self._target - zone, integral, self.gain, self.integral_time, hours
                )
            zone = plant.step(share)
            anticipated.append(zone + self.look_ahead * (zone - temperature[-1]) / hours)
            temperature.append(zone)
            modulation.append(share)
        followed = (asked == 0) | (abs(np.array(modulation) - usual - asked) < 1e-9)
        return Operation(
            np.array(temperature), np.array(anticipated), np.array(modulation), followed
        )
