"""A demand-side manager that picks a load profile for each day."""

from copy import copy
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

import cosim
from cosim import Flow, Forecast, Input, InputFile, Inputs, PerMember, Ports, Price, parameter
from cosim.flexibility.profiles import (
    Aggregate,
    BatteryModel,
    ChpModel,
    DeviceModel,
    LearnedModel,
    Signature,
    Variable,
    search,
)
from cosim_models.devices.battery import Battery
from cosim_models.devices.chp import Chp
from cosim_models.devices.hot_water_tank import HotWaterTank

_LONGEST_DWELL = 744


def _as_in(component: type[cosim.Component], name: str) -> Any:
    """Declare a parameter with the unit, bounds and default that it has in a device."""
    return copy(component.Parameters.model_fields[name])


class KnownBattery(cosim.Parameters):
    """What the manager is told of a `battery`."""

    capacity: PerMember = _as_in(Battery, "capacity")
    max_power: PerMember = _as_in(Battery, "max_power")
    charge_efficiency: PerMember = _as_in(Battery, "charge_efficiency")
    discharge_efficiency: PerMember = _as_in(Battery, "discharge_efficiency")
    self_discharge: PerMember = _as_in(Battery, "self_discharge")
    standby_loss: PerMember = _as_in(Battery, "standby_loss")
    actions: int = Field(21, ge=3, le=1001, description="The number of powers to choose from; odd.")


class KnownChp(cosim.Parameters):
    """What the manager is told of a `chp` and its `hot_water_tank`."""

    electric_power: PerMember = _as_in(Chp, "electric_power")
    heat_power: PerMember = _as_in(Chp, "heat_power")
    heat_ramp_time: PerMember = _as_in(Chp, "heat_ramp_time")
    capacity: PerMember = _as_in(HotWaterTank, "capacity")
    self_discharge: PerMember = _as_in(HotWaterTank, "self_discharge")
    standby_loss: PerMember = _as_in(HotWaterTank, "standby_loss")


class DemandSideManager(cosim.Component):
    """A demand-side manager that picks a load profile for each day.

    At the start and at each local midnight it reads the devices' states and finds the day's profile
    by beam search (Förderer and Schmeck 2019). It does not correct the profile during the day: what
    a device cannot follow shows in that device's violations. It knows the devices from a learned
    `model`, or exactly from `battery` and `chp`. There is an input for each state and external of
    the model, and a set-point output for each device.
    """

    class Parameters(cosim.Parameters):
        model: InputFile | None = Field(None, description="A file that `LearnedModel.save` wrote.")
        battery: KnownBattery | None = Field(
            None, description="An exact model of a battery; {} takes the defaults."
        )
        chp: KnownChp | None = Field(
            None, description="An exact model of a CHP plant and its tank."
        )
        objective: Literal["cost", "target"] = Field(
            "cost", description="Least cost, or nearest to `target`."
        )
        look_ahead: float = parameter(
            "4h", "h", "How far past midnight it plans, to end the day well.", ge=0, le=168
        )
        buffer: float = parameter(0, "1", "How far to tighten the tank's bounds.", ge=0, le=0.5)
        threshold: float = parameter(
            0.95, "1", "The least rating of a feasible action.", gt=0, le=1
        )
        width: int = Field(
            200,
            ge=1,
            le=100_000,
            description="The number of partial profiles that the search keeps.",
        )

        @model_validator(mode="after")
        def _one_description(self) -> Self:
            if bool(self.model) == bool(self.battery or self.chp):
                raise cosim.InputError(
                    "describe the devices either by `model`, or by `battery`, `chp` or both."
                )
            _names(self)
            return self

    parameters: Parameters
    outputs = {
        "profile": Flow("kW", "The chosen load of the devices together."),
        "dead_end": Flow(
            "1", "1 throughout a day for which no feasible profile was found.", violation=True
        ),
    }

    @classmethod
    def ports(cls, parameters: Parameters) -> Ports:
        signature = _names(parameters)
        inputs = {
            v.name: Input(v.unit, "A state of the model.", default=_unbounded(v))
            for v in signature.variables
        }
        inputs |= {
            v.name: Input(v.unit, "An external of the model.", forecast=True)
            for v in signature.externals
        }
        inputs["price"] = Price(
            default=None if parameters.objective == "cost" else 0, relative=True
        )
        if parameters.objective == "target":
            inputs["target"] = Input(
                "kW", "The wanted load of the devices together.", forecast=True
            )
        setpoints = {
            name: Flow("kW", "A device's part of the profile.") for name in signature.setpoints
        }
        return Ports(inputs, {**cls.outputs, **setpoints})

    def setup(self) -> None:
        p, clock = self.parameters, self.clock
        self.models = [_model(p, member, clock.hours) for member in range(self.count)]
        self.signature = self.models[0].signature
        if abs(self.signature.hours - clock.hours) > 1e-9:
            minutes = f"{60 * self.signature.hours:g}min"
            raise cosim.InputError(
                f"the model was learned at a step of {minutes}. Give it `step: {minutes}`."
            )
        self.days = clock.wall(2 * clock.steps_per_day) // 86400
        self.extra = clock.steps_in(p.look_ahead) if p.look_ahead else 0

    def step(self, index: int, inputs: Inputs) -> dict[str, Any]:
        if index == 0 or self.days[index] != self.days[index - 1]:
            self.planned_at = index
            self._plan(
                int(np.searchsorted(self.days, self.days[index], side="right")) - index, inputs
            )
        rest = self.setpoints[:, index - self.planned_at :]
        flows = {
            name: Forecast(own) for name, own in zip(self.signature.setpoints, rest, strict=True)
        }
        return {**flows, "profile": Forecast(rest.sum(axis=0)), "dead_end": self.dead_end}

    def _plan(self, steps: int, inputs: Inputs) -> None:
        p, signature = self.parameters, self.signature
        goal, horizon = "price" if p.objective == "cost" else "target", steps + self.extra
        names = [goal, *(v.name for v in signature.externals)]
        series = {
            name: np.broadcast_to(inputs.forecast(name, horizon), (horizon, self.count))
            for name in names
        }
        states = {v.name: _rounded_up(v, inputs[v.name]) for v in signature.variables}
        self.setpoints, self.dead_end = (
            np.empty((len(signature.setpoints), steps, self.count)),
            np.zeros(self.count),
        )
        for member, model in enumerate(self.models):
            forecast = {name: values[:, member] for name, values in series.items()}
            wanted = forecast.pop(goal)
            best = search(
                model,
                {name: values[member] for name, values in states.items()},
                forecast,
                price=wanted if goal == "price" else None,
                target=wanted if goal == "target" else None,
                width=p.width,
                threshold=p.threshold,
                buffer=p.buffer,
            )
            profiles = [own[0, :steps] for own in best.setpoints.values()]
            self.setpoints[:, :, member] = profiles
            self.dead_end[member] = best.dead_end[0]


def _names(parameters: "DemandSideManager.Parameters") -> Signature:
    """Return a signature with the model's names and units, which do not depend on the step or the
    member.
    """
    if parameters.model:
        return LearnedModel.load(parameters.model).signature
    kinds = {"battery": BatteryModel(), "chp": ChpModel()}
    return Aggregate(
        **{name: model for name, model in kinds.items() if getattr(parameters, name)} or kinds
    ).signature


def _model(parameters: "DemandSideManager.Parameters", member: int, hours: float) -> DeviceModel:
    def values(known: BaseModel) -> dict[str, Any]:
        return {name: value[member] if np.ndim(value) else value for name, value in known}

    if parameters.model:
        return LearnedModel.load(parameters.model)
    devices: dict[str, DeviceModel] = {}
    if parameters.battery:
        devices["battery"] = BatteryModel(**values(parameters.battery), hours=hours)
    if parameters.chp:
        devices["chp"] = ChpModel(
            **values(parameters.chp), longest_dwell=_LONGEST_DWELL, hours=hours
        )
    return Aggregate(**devices)


def _unbounded(variable: Variable) -> float | None:
    return {"lower": variable.low, "upper": variable.high, None: None}[variable.bound]


def _rounded_up(variable: Variable, values: PerMember) -> PerMember:
    """A minimum time that ends within a step binds for all of that step."""
    if not variable.step:
        return values
    return variable.low + np.ceil((values - variable.low) / variable.step - 1e-6) * variable.step
