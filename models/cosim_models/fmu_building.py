"""A house whose physics is an FMU."""

from datetime import datetime
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import cosim
from cosim import Flow, Input, InputError, InputFile, Inputs, PerMember, Ports, Price, Schedule, State, parameter, units
from cosim.clock import DAY, Clock, time_zone
from cosim.control import pi_step
from cosim.fmi import Fmu
from cosim_models import building
from cosim_models._fmu import identification
from cosim_models._fmu.house import ENERGYM, WEATHER, House, Variables
from cosim_models._fmu.members import Members, Substeps, start_member
from cosim_models._fmu.planner import Planner
from cosim_models._fmu.settings import FmuFile, FmuSettings
from cosim_models.building import External, Rule

_SAME_WEATHER = 2.0  # K, as the mean distance over a day


class Empc(building.Empc):
    """Economic model predictive control, on a model identified from an experiment on a copy of the FMU."""

    experiment: float = parameter("10d", "h", "Length of that experiment.", ge=72, le=2400)


class FmuBuilding(cosim.Component):
    """A house with a heat pump whose physics is an FMU: ours, Energym's SimpleHouseRad, or your own.

    It has the controls of `building`. The FMU's time counts from New Year in local standard time.
    """

    class Parameters(FmuSettings):
        path: FmuFile = Field("heat_pump_house", description="The FMU, which is run as code. Default: our house.")  # type: ignore[assignment]
        preset: Literal["energym"] | None = Field(None, description="energym: set SimpleHouseRad up as Energym does.")
        weather: InputFile | None = Field(None, description="With that preset, the .mos file that the FMU reads.")
        variables: Variables = Field({}, description="Which of the FMU's variables is which.")  # type: ignore[assignment]
        max_power: PerMember = parameter("5 kW", "kW", "Electric power of the heat pump at full load.", gt=0)
        min_temperature: Schedule = parameter("20 degC", "degC", "Lower comfort limit.", gt=-50, lt=100)
        max_temperature: Schedule = parameter("24 degC", "degC", "Upper comfort limit.", gt=-50, lt=100)
        control: Rule | Empc | External = Field({"type": "rule"}, discriminator="type")  # type: ignore[assignment]

        @model_validator(mode="before")
        @classmethod
        def _with_preset(cls, given: Any) -> Any:
            if not isinstance(given, dict) or given.get("preset") != "energym":
                return given
            if "path" not in given:
                raise InputError(
                    "the preset needs `path`: HP_u_Rad_1RC_Sun.fmu of the GitHub repository bsl546/energym."
                )
            own = {key: given.get(key, {}) for key in ("parameters", "variables")}
            return given | {key: ENERGYM[key] | value for key, value in own.items() if isinstance(value, dict)}

        @model_validator(mode="after")
        def _consistent(self) -> Self:
            self.variables.check(self)
            if self.variables.max_power in self.parameters:
                raise InputError(f"`max_power` sets '{self.variables.max_power}'. Remove that from `parameters`.")
            if self.weather and not self.preset:
                raise InputError("`weather` goes with `preset: energym`. Connect the weather as inputs instead.")
            if self.weather and self.weather.suffix.lower() != ".mos":
                raise InputError("`weather` must be a Modelica weather file (.mos), the only kind that the FMU reads.")
            if self.min_temperature.exceeds(self.max_temperature):
                raise InputError("`min_temperature` is above `max_temperature`. Widen the comfort band.")
            if self.weather:
                self.resources[ENERGYM["weather"]] = self.weather
            return self

    parameters: Parameters
    members = Members()
    outputs = {
        "power": Flow("kW", "Electric power of the heat pump."),
        "discomfort": Flow("delta_degC", "Distance outside the comfort band.", violation=True),
        "rejected_power": Flow("kW", "How far the power was from an external set-point.", violation=True),
        "temperature": State("degC", "Zone temperature.", limits=("min_temperature", "max_temperature")),
    }

    @classmethod
    def ports(cls, parameters: Parameters) -> Ports:
        control, outputs = parameters.control, dict(cls.outputs)
        needed = WEATHER if isinstance(control, Empc) else parameters.variables.fed(parameters)
        inputs = {
            "outdoor_temperature": Input(
                "degC", "Outdoor air.", default=None if WEATHER[0] in needed else 0, forecast=True
            ),
            "irradiance": Input("kW/m^2", "Sunshine on the solar aperture.", default=0, forecast=True),
            "price": Price(default=None if isinstance(control, Empc) else 0, relative=True),
        }
        if isinstance(control, External):
            band = (parameters.min_temperature, parameters.max_temperature)
            inputs["setpoint"] = control.port(parameters.max_power, *band)
        if isinstance(control, Empc):
            outputs["stored_energy"] = State("kWh", "Heat above 20 degC as electricity, by the identified model.")
        extra = parameters.output_ports([])
        for name in extra.keys() & outputs.keys():
            raise InputError(f"this component has a port '{name}' of its own. Remove it from `outputs`.")
        return Ports(inputs, outputs | extra)

    def setup(self) -> None:
        p, control, clock = self.parameters, self.parameters.control, self.clock
        start, extra = _since_new_year(clock), p.output_ports([])
        self.column = {name: 4 + place for place, name in enumerate(extra)}
        self.flows = [name for name, port in extra.items() if isinstance(port, Flow)]
        self.substeps = Substeps(clock, start, p.substep or (900 if isinstance(control, Empc) else 300))
        self.members, self.houses = Members(), []
        for member in range(self.count):
            self.members.append(self._start(member, start, clock.end - clock.start))
            self.houses.append(House(self.members[-1], p, p.variables, tuple(extra)))
        self.integral = np.zeros(self.count)
        self.own_weather = WEATHER[0] in self.input_units and WEATHER[0] not in p.variables.fed(p)
        self.weather_distance = 0.0
        self.stages = clock.steps_in(control.horizon) if isinstance(control, Empc) else 0
        self.rows = [limit.rows(clock, self.stages) for limit in (p.min_temperature, p.max_temperature)]
        parts = len(self.substeps.ends(0))
        self.limit_rows = [limit.rows_within(clock, parts) for limit in (p.min_temperature, p.max_temperature)]
        if isinstance(control, Rule) and control.setpoint is not None:
            self.setpoint_rows = control.setpoint.rows(clock)
        if isinstance(control, Empc):
            middles = start + (np.arange(clock.steps + self.stages) + 0.5) * clock.step
            self.hour = (middles % DAY // 3600).astype(int)
            models = [self._identified(member, control.experiment) for member in range(self.count)]
            self.planner = Planner(models, clock.hours, self.substeps.hours, self.stages, control.margin)

    def _start(self, member: int, start: float, duration: float) -> Fmu:
        p = self.parameters
        name = p.variables.max_power
        rating = {name: p.max_power[member] * units.conversion("kW", p.unit(name))[0]} if name else {}
        return start_member(p, member, start, duration, rating)

    def _identified(self, member: int, hours: float) -> identification.HouseModel:
        with self._start(member, 0, 3600 * (hours + 1)) as fmu:
            house = House(fmu, self.parameters, self.parameters.variables)

            def step(modulation: float, outdoor: float, sun: float) -> tuple[float, float, float]:
                readings = house.advance(fmu.time + 3600 * identification.EXPERIMENT_STEP, modulation, (outdoor, sun))
                return readings[0], readings[2], readings[3]

            return identification.identify(identification.experiment(step, house.readings[0], hours, self.rng))

    def state(self, name: str) -> PerMember:
        if name == "stored_energy":
            return self.planner.stored(self.state("temperature")) * self.parameters.max_power
        return np.array([house.readings[self.column.get(name, 0)] for house in self.houses])

    def step(self, index: int, inputs: Inputs) -> dict[str, PerMember]:
        p, control, ends = self.parameters, self.parameters.control, self.substeps.ends(index)
        ahead = slice(index, index + self.stages + 1)
        low, high = p.min_temperature.values[self.rows[0][ahead]], p.max_temperature.values[self.rows[1][ahead]]
        thermostat, command, rejected = self._command(index, inputs, low, high)
        given = np.array([command, inputs[WEATHER[0]], inputs[WEATHER[1]]]).T.tolist()
        minima = p.min_temperature.values[self.limit_rows[0][index]].T.tolist()
        maxima = p.max_temperature.values[self.limit_rows[1][index]].T.tolist()
        planner, hours, samples = self.planner if isinstance(control, Empc) else None, self.substeps.hours, []
        with self.members.blaming(ends):
            for m, (house, (wanted, outdoor, sun)) in enumerate(zip(self.houses, given, strict=True)):
                for end, coldest, warmest in zip(ends, minima[m], maxima[m], strict=True):
                    before, modulation = house.readings[0], wanted
                    if planner:
                        modulation = planner.modulation(m, before)
                    elif thermostat:
                        tuning = (thermostat.gain[m], thermostat.integral_time[m], hours)
                        modulation, self.integral[m] = pi_step(wanted - before, self.integral[m], *tuning)
                    readings = house.advance(end, modulation, (outdoor, sun))
                    if planner:
                        planner.observe(m, before, readings[0])
                    mean = (before + readings[0]) / 2
                    samples.append([*readings, max(0.0, coldest - mean, mean - warmest)])
        means = np.array(samples).reshape(self.count, len(ends), -1).sum(axis=1).T / len(ends)
        if self.own_weather:
            self._compare_weather(float(abs(means[2] - inputs[WEATHER[0]]).max()))
        flows = {"power": means[1], "discomfort": means[-1], "rejected_power": rejected}
        return flows | {name: means[self.column[name]] for name in self.flows}

    def _command(
        self, index: int, inputs: Inputs, low: PerMember, high: PerMember
    ) -> tuple[Rule | External | None, PerMember, PerMember]:
        """Return the thermostat and its set-point, or None and the modulation; and the power that is refused."""
        p, control, none = self.parameters, self.parameters.control, np.zeros(self.count)
        if isinstance(control, Empc):
            price, *weather = (inputs.forecast(name, self.stages) for name in ("price", *WEATHER))
            hour = self.hour[index : index + self.stages]
            self.planner.plan(self.state("temperature"), price, (*weather, hour), low, high)
            return None, none, none
        if isinstance(control, Rule):
            if control.setpoint is None:
                return control, np.minimum(low[0] + 1, (low[0] + high[0]) / 2), none
            return control, control.setpoint.values[self.setpoint_rows[index]], none
        if control.signal == "temperature":
            return control, inputs["setpoint"], none
        wanted = inputs["setpoint"] / (p.max_power if control.signal == "power" else 1)
        possible = np.minimum(np.maximum(wanted, 0), 1)
        return None, possible, abs(wanted - possible) * p.max_power

    def _compare_weather(self, distance: float) -> None:
        self.weather_distance += (distance - self.weather_distance) / self.clock.steps_per_day
        if self.weather_distance > _SAME_WEATHER:
            raise cosim.RunError(
                f"the FMU reads weather of its own, which is over {_SAME_WEATHER:g} K from the input "
                "`outdoor_temperature`. Give both the same file, and `time.zone` that file's zone."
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


def _since_new_year(clock: Clock) -> float:
    local = datetime.fromtimestamp(clock.start, time_zone(clock.zone))
    standard = (local - (local.dst() or local - local)).replace(tzinfo=None)
    return (standard - datetime(standard.year, 1, 1)).total_seconds()
