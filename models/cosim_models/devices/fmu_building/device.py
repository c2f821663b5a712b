"""The FMU house's parameters and ports, and its course through a step."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import cosim
from cosim import (
    Band,
    Clock,
    Flow,
    Input,
    InputError,
    InputFile,
    Inputs,
    PerMember,
    PlanningModel,
    Ports,
    Schedule,
    Setpoint,
    State,
    parameter,
    units,
)
from cosim.control import pi_step
from cosim.errors import warn
from cosim.fmi import Fmu
from cosim_models.devices.fmu_building import identification, physics
from cosim_models.devices.fmu_building.controls import EXPERIMENT_HOURS, Empc
from cosim_models.devices.fmu_building.identification import KNOTS, HouseModel
from cosim_models.devices.fmu_building.observer import Observer
from cosim_models.devices.fmu_building.physics import ENERGYM, WEATHER, House, Variables
from cosim_models.shared import house_controls
from cosim_models.shared.checks import BAND_OUT_OF_ORDER
from cosim_models.shared.fmu_members import Members, Substeps, start_member
from cosim_models.shared.fmu_settings import FmuFile, FmuSettings

_SAME_WEATHER = 2.0  # K, as the mean distance over a day


class FmuBuilding(cosim.Device):
    """A house with a heat pump whose physics is an FMU: ours, Energym's SimpleHouseRad, or your
    own.

    It has the controls of `building`. The FMU's time counts from New Year in local standard time.
    """

    class Parameters(FmuSettings):
        path: FmuFile = Field(
            "heat_pump_house", description="The FMU, which is run as code. Default: our house."
        )  # type: ignore[assignment]
        preset: Literal["energym"] | None = Field(
            None, description="energym: set SimpleHouseRad up as Energym does."
        )
        weather: InputFile | None = Field(
            None, description="With that preset, the .mos file that the FMU reads."
        )
        variables: Variables = Field({}, description="Which of the FMU's variables is which.")  # type: ignore[assignment]
        max_power: PerMember = parameter(
            "5 kW", "kW", "Electric power of the heat pump at full load.", gt=0
        )
        min_temperature: Schedule = parameter(
            "20 degC", "degC", "Lower comfort limit.", gt=-50, lt=100
        )
        max_temperature: Schedule = parameter(
            "24 degC", "degC", "Upper comfort limit.", gt=-50, lt=100
        )

        @model_validator(mode="before")
        @classmethod
        def _with_preset(cls, given: Any) -> Any:
            if not isinstance(given, dict) or given.get("preset") != "energym":
                return given
            if "path" not in given:
                raise InputError(
                    "the preset needs `path`: HP_u_Rad_1RC_Sun.fmu of the GitHub repository"
                    " bsl546/energym."
                )
            own = {key: given.get(key, {}) for key in ("parameters", "variables")}
            return given | {
                key: ENERGYM[key] | value for key, value in own.items() if isinstance(value, dict)
            }

        @model_validator(mode="after")
        def _consistent(self) -> Self:
            self.variables.check(self)
            if self.variables.max_power in self.parameters:
                raise InputError(
                    f"`max_power` sets '{self.variables.max_power}'. Remove that from `parameters`."
                )
            if self.weather and not self.preset:
                raise InputError(
                    "`weather` goes with `preset: energym`. Connect the weather as inputs instead."
                )
            if self.weather and self.weather.suffix.lower() != ".mos":
                raise InputError(
                    "`weather` must be a Modelica weather file (.mos), the only kind that the FMU"
                    " reads."
                )
            Band.require_order(self.min_temperature, self.max_temperature, BAND_OUT_OF_ORDER)
            if self.weather:
                self.resources[ENERGYM["weather"]] = self.weather
            return self

    parameters: Parameters
    controllers = {
        "rule": house_controls.Rule,
        "pi": house_controls.Rule,
        "empc": Empc,
        "external": house_controls.External,
    }
    loops = ("guarded_warming",)
    members = Members()
    outputs = {
        "power": Flow("kW", "Electric power of the heat pump."),
        "discomfort": Flow("delta_degC", "Distance outside the comfort band.", violation=True),
        "rejected_power": Flow("kW", "How far the power was from a set-point.", violation=True),
        "temperature": State(
            "degC", "Zone temperature.", limits=("min_temperature", "max_temperature")
        ),
        "stored_energy": State(
            "kWh", "Heat above 20 degC as electricity, by the identified model."
        ),
    }

    @classmethod
    def own_ports(cls, parameters: Parameters) -> Ports:
        takes_outdoor = "outdoor_temperature" in parameters.variables.fed(parameters)
        inputs = {
            "outdoor_temperature": Input(
                "degC", "Outdoor air.", default=None if takes_outdoor else 0
            ),
            "irradiance": Input("kW/m^2", "Sunshine on the solar aperture.", default=0),
        }
        extra = parameters.output_ports([])
        for name in extra.keys() & cls.outputs.keys():
            raise InputError(
                f"this component has a port '{name}' of its own. Remove it from `outputs`."
            )
        return Ports(inputs, {**cls.outputs, **extra})

    @classmethod
    def setpoints(cls, parameters: Parameters) -> Mapping[str, Input]:
        return house_controls.setpoints(parameters)

    def setup(self) -> None:
        p, clock = self.parameters, self.clock
        extra = p.output_ports([])
        self.column = {name: place for place, name in enumerate(extra, len(physics.ROLES))}
        self.flows = [name for name, port in extra.items() if isinstance(port, Flow)]
        self.band = self.prepared(_band, p)
        self.start = _since_new_year(clock)
        plans = issubclass(self.control.controller, Empc)
        self.substeps = Substeps(clock, self.start, p.substep or (900 if plans else 300))
        self.integral = np.zeros(self.count)
        self.own_weather = WEATHER[0] in self.input_units and WEATHER[0] not in p.variables.fed(p)
        self.weather_distance = 0.0
        self.members, self.houses = Members(), []
        self.observer = self._observer(plans)
        for member in range(self.count):
            self.members.append(_start(p, member, self.start, clock.end - clock.start))
            self.houses.append(House(self.members[-1], p, p.variables, tuple(extra)))

    def _observer(self, plans: bool) -> Observer | None:
        """Identify each member's model. The E-MPC cannot do without; other controllers can."""
        if plans:
            hours = self.control.experiment
            models = [
                _identified(self.believed, member, hours, self.rng) for member in range(self.count)
            ]
            return Observer(models, self.clock.hours, self.substeps.hours)
        try:
            models = [_identified_once(self.believed, member) for member in range(self.count)]
        except cosim.RunError as error:
            warn(f"'{self.name}' has no planning model, and its stored_energy is 0: {error}")
            return None
        return Observer(models, self.clock.hours, self.substeps.hours)

    def state(self, name: str) -> Any:
        if name == "stored_energy":
            hours_at_full_power = (
                self.observer.stored(self.state("temperature")) if self.observer else 0.0
            )
            return hours_at_full_power * self.parameters.max_power
        if name != "temperature" and name not in self.column:
            return super().state(name)
        column = self.column.get(name, physics.TEMPERATURE)
        return np.array([house.readings[column] for house in self.houses])

    def advance(self, index: int, inputs: Inputs, setpoint: Setpoint) -> dict[str, Any]:
        rejected: PerMember | float = 0.0
        if setpoint.signal in ("modulation", "power"):
            share, rejected = house_controls.modulation(setpoint, self.parameters.max_power)
            setpoint = Setpoint(share, "modulation")
        outdoor, irradiance = inputs["outdoor_temperature"], inputs["irradiance"]
        ends = self.substeps.ends(index)
        with self.members.blaming(ends):
            samples = np.array(self._samples(index, ends, setpoint, outdoor, irradiance))
        samples = samples.reshape(self.count, len(ends), -1)

        low, high = self.band.within(index, len(ends))
        zone = samples[:, :, -1].T
        outside = np.maximum(0.0, np.maximum(low - zone, zone - high))
        means = samples.sum(axis=1).T / len(ends)
        if self.own_weather:
            self._compare_weather(float(abs(means[physics.OUTDOOR] - outdoor).max()))
        flows = {
            "power": means[physics.POWER],
            "discomfort": outside.mean(axis=0),
            "rejected_power": rejected,
        }
        return flows | {name: means[self.column[name]] for name in self.flows}

    def _samples(
        self,
        index: int,
        ends: list[float],
        setpoint: Setpoint,
        outdoor: PerMember,
        irradiance: PerMember,
    ) -> list[list[float]]:
        """Step each member through the sub-steps.

        Return its readings after each, and its mean zone.
        """
        observer, signal, span = self.observer, setpoint.signal, self.substeps.hours
        gain, integral_time = house_controls.tuning(setpoint, self.count)
        half_margin = setpoint.options.get("margin", 0.0) / 2
        low, high = self.prepared(_band, self.believed).at(index)
        free = (
            observer.free_warming(outdoor, irradiance, self._hours_of_day(index, 1)[0])
            if observer
            else outdoor
        )
        given = np.array(
            [setpoint.values, outdoor, irradiance, free, low + half_margin, high - half_margin]
        )
        samples = []
        for member, (wanted, air, sun, unheated, coldest, warmest) in enumerate(given.T.tolist()):
            house = self.houses[member]
            curve = observer.models[member].warming if observer else KNOTS
            for end in ends:
                before = house.readings[physics.TEMPERATURE]
                share = wanted
                if signal == "temperature":
                    share, self.integral[member] = pi_step(
                        wanted - before,
                        self.integral[member],
                        gain[member],
                        integral_time[member],
                        span,
                    )
                if observer and signal == "guarded_warming":
                    warming = observer.guarded(member, before, wanted, unheated, coldest, warmest)
                    share = float(np.interp(warming, curve, KNOTS))
                else:
                    warming = float(np.interp(share, KNOTS, curve))
                readings = house.advance(end, share, (air, sun))
                after = readings[physics.TEMPERATURE]
                if observer:
                    observer.observe(member, before, after, warming, unheated)
                samples.append([*readings, (before + after) / 2])
        return samples

    def planning_model(
        self, parameters: Parameters, index: int, inputs: Inputs, stages: int, margin: float = 0.2
    ) -> PlanningModel:
        """Return the identified model as a store of degC that keeps `margin` K from the comfort
        limits.
        """
        if self.observer is None:
            raise cosim.RunError(
                "no model of this FMU could be identified to plan on. Check `variables`."
            )
        if "outdoor_temperature" not in self.input_units:
            raise InputError(
                "a plan needs the input `outdoor_temperature`. Connect the FMU's own weather to it."
            )
        outdoor, irradiance = (inputs.forecast(name, stages) for name in WEATHER)
        free = self.observer.free_warming(outdoor, irradiance, self._hours_of_day(index, stages))
        low, high = self.prepared(_band, parameters).ahead(index, stages + 1)
        return self.observer.planning_model(
            self.state("temperature"), free, low, high, parameters.max_power, margin
        )

    def _hours_of_day(self, index: int, steps: int) -> np.ndarray:
        """Return the hour on the FMU's clock in the middle of each step."""
        middles = self.start + (np.arange(index, index + steps) + 0.5) * self.clock.step
        return (middles % 86400 // 3600).astype(int)

    def _compare_weather(self, distance: float) -> None:
        self.weather_distance += (distance - self.weather_distance) / self.clock.steps_per_day
        if self.weather_distance > _SAME_WEATHER:
            raise cosim.RunError(
                f"the FMU reads weather of its own, which is over {_SAME_WEATHER:g} K from the"
                " input `outdoor_temperature`. Give both the same file, and `time.zone` that"
                " file's zone."
            )

    def save(self) -> object | None:
        """Return the state for `restore`, or None if the FMU cannot save its own."""
        if not self.members[0].can_save:
            return None
        return [fmu.save() for fmu in self.members]

    def restore(self, state: Any) -> None:
        for house, saved in zip(self.houses, state, strict=True):
            house.fmu.restore(saved)
            house.read()

    def close(self) -> None:
        self.members.close()


def _band(p: FmuBuilding.Parameters, clock: Clock) -> Band:
    return Band(p.min_temperature, p.max_temperature, clock)


def _start(p: FmuBuilding.Parameters, member: int, start: float, duration: float) -> Fmu:
    name = p.variables.max_power
    rating = {name: p.max_power[member] * units.conversion("kW", p.unit(name))[0]} if name else {}
    return start_member(p, member, start, duration, rating)


def _identified(
    p: FmuBuilding.Parameters, member: int, hours: float, rng: np.random.Generator
) -> HouseModel:
    """Return a member's model, from an experiment of `hours` on a copy of its FMU."""
    with _start(p, member, 0, 3600 * (hours + 1)) as fmu:
        house = House(fmu, p, p.variables)

        def step(modulation: float, outdoor: float, sun: float) -> tuple[float, float, float]:
            end = fmu.time + 3600 * identification.EXPERIMENT_STEP
            readings = house.advance(end, modulation, (outdoor, sun))
            return (
                readings[physics.TEMPERATURE],
                readings[physics.OUTDOOR],
                readings[physics.IRRADIANCE],
            )

        record = identification.experiment(step, house.readings[physics.TEMPERATURE], hours, rng)
    return identification.identify(record)


_MODELS: dict[str, HouseModel] = {}
_MOST_MODELS = 10_000


def _identified_once(p: FmuBuilding.Parameters, member: int) -> HouseModel:
    """Return the model of a fixed experiment, which like members and later runs share."""
    files = [(str(path), path.stat().st_mtime_ns) for path in (p.path, *p.resources.values())]
    values = {name: each[member] for name, each in p.parameters.items()}
    key = repr((files, values, p.max_power[member], p.variables, p.units, p.interface, p.tolerance))
    if key not in _MODELS:
        if len(_MODELS) >= _MOST_MODELS:
            _MODELS.clear()
        _MODELS[key] = _identified(p, member, EXPERIMENT_HOURS, np.random.default_rng(0))
    return _MODELS[key]


def _since_new_year(clock: Clock) -> float:
    """Return the seconds from New Year to the run's start, in local standard time."""
    local = clock.local()[0].to_pydatetime()
    standard = local.replace(tzinfo=None) - (local.dst() or timedelta())
    return float((standard - datetime(standard.year, 1, 1)).total_seconds())
