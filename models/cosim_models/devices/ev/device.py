"""The car's parameters, ports and planning model."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

import cosim
from cosim import (
    Balance,
    Band,
    Clock,
    DeviceView,
    Flow,
    Input,
    Inputs,
    PerMember,
    PlanningModel,
    Ports,
    Schedule,
    Setpoint,
    State,
    parameter,
)
from cosim_models.devices.ev import physics
from cosim_models.devices.ev.sessions import SessionKeys, sessions_of
from cosim_models.shared.money import require_currency
from cosim_models.shared.wear import Wear

_SOONER = 1e-7
"""A saving for each kWh that is in the car for a stage. Of equal plans the earliest wins."""


class AtOnce(cosim.Controller):
    """Charge at full power from the moment of arrival."""

    relative_price = True

    def act(self, index: int, device: DeviceView) -> Setpoint:
        return Setpoint(device.parameters.max_power)


class Ev(cosim.Device):
    """An electric car at its charger, which must gain some energy in each session.

    A controller learns of a session, with its energy and its departure, when the car arrives. Under
    `rule`, `empc` and `pi` the charger overrides the plan if the car would else not be ready. What
    the car lacks when it leaves is `unmet_energy`, and is not carried over. A car that has all of
    its energy counts as full.
    """

    class Parameters(Wear):
        max_power: PerMember = parameter("7 kW", "kW", "Limit of charging, at the grid side.", ge=0)
        discharge_power: PerMember = parameter(
            "0 kW", "kW", "Limit of feeding back to the home or the grid.", ge=0
        )
        efficiency: PerMember = parameter(0.9, "1", "Efficiency in each direction.", gt=0, le=1)
        capacity: PerMember = parameter(
            "60 kWh", "kWh", "The battery. It only limits feeding back.", gt=0
        )
        min_soc: Schedule = parameter(0.2, "1", "It does not discharge below this.", ge=0, le=1)
        sessions: SessionKeys = Field(
            {}, validate_default=True, description="When it is plugged in, and what it needs."
        )  # type: ignore[assignment]

        @model_validator(mode="after")
        def _file_can_be_read(self) -> Self:
            if self.sessions.file and not self.sessions.skip_bad_rows:
                self.sessions.read("UTC")
            return self

    parameters: Parameters
    controllers = {"rule": AtOnce}
    outputs = {
        "power": Flow("kW", "Power from the grid; negative when feeding back."),
        "loss": Flow("kW", "Conversion losses."),
        "driving": Flow("kW", "The energy that arriving cars need, spread over the step."),
        "unmet_energy": Flow(
            "kW", "The energy that leaving cars lack, spread over the step.", violation=True
        ),
        "rejected_power": Flow(
            "kW", "How far a plugged-in car was from a set-point.", violation=True
        ),
        "soc": State("1", "State of charge; 1 while the car is away.", limits=("min_soc", 1)),
        "stored_energy": State("kWh", "Minus the energy that the car still needs."),
        "time_left": State("h", "Until the car leaves; 0 while it is away."),
    }
    balance = Balance(
        "stored_energy", inflows=("power", "unmet_energy"), outflows=("loss", "driving")
    )

    @classmethod
    def own_ports(cls, parameters: Parameters) -> Ports:
        return Ports({}, cls.outputs | parameters.wear_ports)

    @classmethod
    def setpoints(cls, parameters: Parameters) -> Mapping[str, Input]:
        limits = (-parameters.discharge_power, parameters.max_power)
        return {
            "power": Input("kW", "Mean power over the step; negative to feed back.", limits=limits)
        }

    def setup(self) -> None:
        p = self.parameters
        self.sessions = sessions_of(p.sessions, self.clock, self.rng)
        self.chargers = physics.Chargers(p.max_power, p.discharge_power, p.efficiency)
        first_sessions = np.searchsorted(self.sessions.member, np.arange(self.count))
        self.cars = physics.Cars(first_sessions, np.zeros(self.count), np.zeros(self.count))
        self.time_left = self.cars.time_left
        self.wear = p.wear_per_kwh if p.wear_ports else None
        if self.wear:
            require_currency(self.input_units.get("price"), p.currency, "wear_cost")
        self._advance(0, Setpoint(np.zeros(self.count)), hours=0.0)  # plugs in the cars at home

    @property
    def stored_energy(self) -> PerMember:
        return 0.0 - self.cars.missing

    @property
    def soc(self) -> PerMember:
        return np.maximum(1 - self.cars.missing / self.parameters.capacity, 0)

    def advance(self, index: int, inputs: Inputs, setpoint: Setpoint) -> dict[str, Any]:
        hours = self.clock.hours
        was_plugged_in = self.time_left > 0
        energies = self._advance(index, setpoint, hours)
        flows: dict[str, Any] = dict(zip(physics.FLOWS, energies / hours, strict=True))
        missed = abs(setpoint.values - flows["power"]) * was_plugged_in
        flows["rejected_power"] = missed if setpoint.firm else 0.0
        throughput = flows.pop("throughput")
        if self.wear is not None:
            flows["wear"] = self.wear / 2 * throughput
        return flows

    def _advance(self, index: int, setpoint: Setpoint, hours: float) -> PerMember:
        reserve, _ = self.prepared(_reserve, self.parameters).at(index)
        deepest = self.parameters.capacity - reserve
        guard = not setpoint.firm
        start = index * self.clock.hours
        return physics.advance(
            self.cars, self.sessions, self.chargers, deepest, setpoint.values, guard, start, hours
        )

    def planning_model(
        self, parameters: Parameters, index: int, inputs: Inputs, stages: int
    ) -> PlanningModel:
        """Return the present session as a store whose level is minus the kWh that are missing."""
        car, hours = parameters, self.clock.hours
        level = self.stored_energy
        left_before = self.time_left - hours * np.arange(stages)[:, None]
        plugged = np.minimum(np.maximum(left_before, 0), hours)
        gain_rate = car.max_power * car.efficiency
        ready_in_time = -gain_rate * np.maximum(left_before - hours, 0)
        reserve, _ = self.prepared(_reserve, car).between(index, stages)
        not_too_deep = np.minimum(level, reserve - car.capacity)
        model = PlanningModel(
            stages=stages,
            hours=hours,
            level=level,
            lower=np.maximum(ready_in_time, not_too_deep),
            upper=0.0,
            widths=(gain_rate * plugged)[None],
            energies=[1 / car.efficiency],
            level_energy=-_SOONER * (self.time_left > 0),
            terminal_energy=1 / car.efficiency,
            scale=1 / car.capacity,
        )
        if car.discharge_power.any():
            _add_discharge(model, car, plugged)
        return model


def _add_discharge(model: PlanningModel, car: Ev.Parameters, plugged: PerMember) -> None:
    """Let the car feed back in full, unless a new first segment holds that back."""
    delivered = car.discharge_power * plugged
    model.drain = delivered / car.efficiency
    model.base_energy = -delivered
    model.widths = [model.drain, *model.widths]
    model.energies = [car.efficiency, *model.energies]
    if car.wear_ports:  # each kWh that is fed back must be charged again
        model.costs = [-car.wear_per_kwh, 0.0]


def _reserve(car: Ev.Parameters, clock: Clock) -> Band:
    """Return the kWh below which the car does not discharge."""
    return Band(car.min_soc, car.min_soc, clock, scale=car.capacity)
