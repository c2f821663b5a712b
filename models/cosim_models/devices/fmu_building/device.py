"""The FMU house's parameters and ports, and its course through a step."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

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
)
from cosim.control import pi_step
from cosim.errors import warn
from cosim_models.devices.fmu_building import energym, physics
from cosim_models.devices.fmu_building.controls import Empc
from cosim_models.devices.fmu_building.experiments import identified, identified_once
from cosim_models.devices.fmu_building.identification import KNOTS
from cosim_models.devices.fmu_building.observer import Observer
from cosim_models.devices.fmu_building.physics import WEATHER, Houses, Variables
from cosim_models.shared import house_controls
from cosim_models.shared.checks import BAND_OUT_OF_ORDER
from cosim_models.shared.fmu_members import Substeps
from cosim_models.shared.fmu_settings import FmuFile, FmuSettings
from cosim_models.shared.outside_warnings import counting_warnings

_SAME_WEATHER = 2.0  # K, as the mean distance over a day


class FmuBuilding(cosim.Device):
    """A house with a heat pump whose physics is an FMU: ours, one of Energym's, or your own.

    It has the controls of `building`. The FMU's time counts from New Year in local standard time.
    """

    class Parameters(FmuSettings):
        path: FmuFile = Field(
            "heat_pump_house", description="The FMU, which is run as code. Default: our house."
        )  # type: ignore[assignment]
        preset: Literal["energym"] | None = Field(
            None, description="energym: set any of Energym's Modelica houses up as Energym does."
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
        def _with_preset(cls, given: Any, info: ValidationInfo) -> Any:
            if isinstance(given, dict) and given.get("preset") == "energym":
                return energym.with_preset(given, info.context)
            return given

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
                self.resources[energym.WEATHER_FILE] = self.weather
            return self

    parameters: Parameters
    houses: Houses
    controllers = {
        "rule": house_controls.Rule,
        "pi": house_controls.Rule,
        "empc": Empc,
        "external": house_controls.External,
    }
    loops = ("guarded_warming",)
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
        taken = extra.keys() & cls.outputs.keys()
        if taken:
            raise InputError(
                f"this component has a port '{min(taken)}' of its own. Remove it from `outputs`."
            )
        return Ports(inputs, {**cls.outputs, **extra})

    @classmethod
    def setpoints(cls, parameters: Parameters) -> Mapping[str, Input]:
        return house_controls.setpoints(parameters)

    def setup(self) -> None:
        p, clock = self.parameters, self.clock
        extra = p.output_ports([])
        self.flows = [name for name, port in extra.items() if isinstance(port, Flow)]
        self.band = self.prepared(_band, p)
        self.start = _since_new_year(clock)
        self._hours = np.zeros(0, int)
        plans = issubclass(self.control.controller, Empc)
        self.substeps = Substeps(p, self.start, clock.step, p.substep or (900 if plans else 300))
        self.integral = np.zeros(self.count)
        self.own_weather = WEATHER[0] in self.input_units and WEATHER[0] not in p.variables.fed(p)
        self.weather_distance = 0.0
        states = [name for name in extra if name not in self.flows]
        span = self.start, self.start + (clock.end - clock.start)
        try:
            self.houses = Houses(p, range(self.count), span, states, self.flows)
            self.observer = self._observer(plans)
        except cosim.RunError as error:
            raise cosim.RunError(f"'{self.name}' failed {error}") from None

    def _observer(self, plans: bool) -> Observer | None:
        """Identify each member's model. The E-MPC cannot do without; other controllers can."""
        if plans:
            hours = self.control.experiment
            models = [
                identified(self.believed, member, hours, self.rng) for member in range(self.count)
            ]
            return Observer(models, self.clock.hours, self.substeps.hours)
        try:
            models = [identified_once(self.believed, member) for member in range(self.count)]
        except cosim.RunError as error:
            warn(
                f"'{self.name}' has no planning model, and its stored_energy is 0: it failed"
                f" {error}"
            )
            return None
        return Observer(models, self.clock.hours, self.substeps.hours)

    def state(self, name: str) -> Any:
        if name == "stored_energy":
            hours_at_full_power = (
                self.observer.stored(self.state("temperature")) if self.observer else 0.0
            )
            return hours_at_full_power * self.parameters.max_power
        if name == "temperature":
            return self.houses.readings[:, physics.TEMPERATURE]
        if name in self.houses.column:
            return self.houses.readings[:, self.houses.column[name]]
        return super().state(name)

    def advance(self, index: int, inputs: Inputs, setpoint: Setpoint) -> dict[str, Any]:
        rejected: PerMember | float = 0.0
        if setpoint.signal in ("modulation", "power"):
            share, rejected = house_controls.modulation(setpoint, self.parameters.max_power)
            setpoint = Setpoint(share, "modulation")
        outdoor, irradiance = inputs["outdoor_temperature"], inputs["irradiance"]
        ends = self.substeps.ends(index)
        with counting_warnings(self.houses.fleet.warnings, self, index):
            path = self._path(index, ends, setpoint, outdoor, irradiance)

        low, high = self.band.within(index, len(ends))
        temperatures = path[:, :, physics.TEMPERATURE]
        zone = (temperatures[:-1] + temperatures[1:]) / 2
        outside = np.maximum(0.0, np.maximum(low - zone, zone - high))
        means = path[1:].sum(axis=0).T / len(ends)
        if self.own_weather:
            self._compare_weather(float(abs(means[physics.OUTDOOR] - outdoor).max()))
        flows = {
            "power": means[physics.POWER],
            "discomfort": outside.sum(axis=0) / len(ends),
            "rejected_power": rejected,
        }
        return flows | {name: means[self.houses.column[name]] for name in self.flows}

    def _path(
        self,
        index: int,
        ends: list[float],
        setpoint: Setpoint,
        outdoor: PerMember,
        irradiance: PerMember,
    ) -> PerMember:
        """Take the sub-steps. Return the readings before them and after each."""
        observer, signal, span = self.observer, setpoint.signal, self.substeps.hours
        gain, integral_time = house_controls.tuning(setpoint, self.count)
        half_margin = setpoint.options.get("margin", 0.0) / 2
        low, high = self.prepared(_band, self.believed).at(index)
        free = outdoor
        if observer:
            free = observer.free_warming(outdoor, irradiance, self._hours_of_day(index, 1)[0])
        targets = np.array(
            [setpoint.values, free, low + half_margin, high - half_margin]
        ).T.tolist()

        def decide(member: int, zone: float) -> tuple[float, float]:
            """Return the modulation, and the warming that the model expects of it."""
            wanted, unheated, coldest, warmest = targets[member]
            curve = observer.models[member].warming if observer else KNOTS
            if observer and signal == "guarded_warming":
                warming = observer.guarded(member, zone, wanted, unheated, coldest, warmest)
                return float(np.interp(warming, curve, KNOTS)), warming
            share = wanted
            if signal == "temperature":
                share, self.integral[member] = pi_step(
                    wanted - zone, self.integral[member], gain[member], integral_time[member], span
                )
            return share, float(np.interp(share, KNOTS, curve))

        path = [self.houses.readings]
        after = self.state("temperature").tolist()
        self.houses.set_weather(outdoor, irradiance)
        for end in ends:
            before = after
            shares, warmings = zip(*map(decide, range(self.count), before), strict=True)
            path.append(self.houses.advance([end], shares))
            after = path[-1][:, physics.TEMPERATURE].tolist()
            if observer:
                for member, warming in enumerate(warmings):
                    unheated = targets[member][1]
                    observer.observe(member, before[member], after[member], warming, unheated)
        return np.array(path)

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
        if index + steps > len(self._hours):
            middles = self.start + (np.arange(self.clock.steps + steps) + 0.5) * self.clock.step
            self._hours = (middles % 86400 // 3600).astype(int)
        return self._hours[index : index + steps]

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
        return self.houses.fleet.save() if self.houses.fleet.can_save else None

    def restore(self, state: Any) -> None:
        """Go back to a state that `save` returned."""
        self.houses.fleet.restore(state)
        self.houses.read()

    def close(self) -> None:
        if hasattr(self, "houses"):
            self.houses.fleet.close()


def _band(p: FmuBuilding.Parameters, clock: Clock) -> Band:
    return Band(p.min_temperature, p.max_temperature, clock)


def _since_new_year(clock: Clock) -> float:
    """Return the seconds from New Year to the run's start, in local standard time."""
    local = clock.local()[0].to_pydatetime()
    standard = local.replace(tzinfo=None) - (local.dst() or timedelta())
    return float((standard - datetime(standard.year, 1, 1)).total_seconds())
