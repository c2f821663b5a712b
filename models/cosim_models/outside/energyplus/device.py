"""The EnergyPlus building's ports, and its course through a step."""

import math
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import numpy as np

import cosim
from cosim import (
    Flow,
    Input,
    InputError,
    Inputs,
    PerMember,
    PlanningModel,
    Ports,
    RunError,
    Setpoint,
    State,
)
from cosim.energyplus import Buildings, Command, Period, Reading, read_weather_header
from cosim.errors import warn
from cosim_models.outside.energyplus import controls
from cosim_models.outside.energyplus.experiment import Experiment, outlook_of
from cosim_models.outside.energyplus.planner import Planner
from cosim_models.outside.energyplus.settings import Settings
from cosim_models.shared.outside_warnings import counting_warnings

_COMMANDS = {"shift": Command.SHIFT, "relax": Command.RELAX, "temperature": Command.HOLD}
_READINGS = {
    "power": Reading.POWER,
    "discomfort": Reading.DISCOMFORT,
    "heating_setpoint": Reading.HEATING_SETPOINT,
    "cooling_setpoint": Reading.COOLING_SETPOINT,
    "temperature": Reading.TEMPERATURE,
}


class EnergyPlus(cosim.Device):
    """A building in EnergyPlus, from an IDF and a weather file. It needs the extra `energyplus`.

    A controller moves the set-points of its thermostats. Schedules and actuators can be inputs, and
    variables and meters outputs: `cosim describe FILE.idf` lists them. Its clock is the scenario's
    local standard time.
    """

    Parameters = Settings
    parameters: Settings
    buildings: Buildings | None = None
    planner: Planner | None = None
    controllers = {"rule": controls.Rule, "pi": controls.Hold, "external": controls.External}
    outputs = {
        "power": Flow("kW", "Electricity that the whole building draws, less what it generates."),
        "discomfort": Flow(
            "delta_degC",
            "Distance of occupied zones outside the IDF's own set-points, as a mean over zones.",
            violation=True,
        ),
        "heating_setpoint": Flow("degC", "The set-point in force, as a mean over zones."),
        "cooling_setpoint": Flow("degC", "The set-point in force, as a mean over zones."),
        "temperature": State("degC", "Mean air temperature of the zones that have a thermostat."),
        "stored_energy": State("kWh", "What pre-heating or pre-cooling will save, by the plan."),
    }

    @classmethod
    def own_ports(cls, parameters: Settings) -> Ports:
        wiring = parameters.wiring
        taken = {*wiring.inputs, *wiring.outputs} & {*cls.outputs, "price", "setpoint"}
        if taken:
            raise InputError(f"this component has a port '{min(taken)}' of its own. Rename yours.")
        return Ports(wiring.inputs, {**cls.outputs, **wiring.outputs})

    @classmethod
    def setpoints(cls, parameters: Any) -> Mapping[str, Input]:
        most = getattr(parameters, "max_shift", 2.0)
        return {
            "shift": Input(
                "delta_degC",
                "Above 0 it raises the heating set-points, and below 0 lowers the cooling ones.",
                limits=(-most, most),
            ),
            "relax": Input("delta_degC", "Moves both set-points outwards.", limits=(0, most)),
            "temperature": Input("degC", "The temperature to hold in all zones.", limits=(15, 30)),
        }

    def setup(self) -> None:
        p = self.parameters
        wiring = p.wiring
        self.actuated = list(wiring.inputs)
        own = {name: place for place, name in enumerate(wiring.outputs, len(Reading))}
        self.column = {**_READINGS, **own}
        ports = self.own_ports(p).outputs
        self.flows = [name for name, port in ports.items() if isinstance(port, Flow)]
        self.factors = np.array([1.0] * len(Reading) + wiring.factors)
        self.period = self._period()
        self._check_control()
        keep = p.keep and p.keep.resolve() / ("baseline" if self.in_baseline else "run")
        try:
            self.buildings = Buildings(
                [p.idf(member) for member in range(self.count)],
                p.weather,
                self.period,
                wiring.exchange,
                workers=p.workers,
                timeout=p.timeout,
                keep=keep,
            )
        except RunError as error:
            raise RunError(f"'{self.name}' failed at its start: {error}") from None
        self.readings = self.buildings.read() * self.factors

    def _period(self) -> Period:
        """Return the run in local standard time. EnergyPlus applies summer time by itself."""
        p, clock = self.parameters, self.clock
        local = clock.local()[0].to_pydatetime()
        summer_time = local.dst() or timedelta()
        ours = (local.utcoffset() - summer_time) / timedelta(hours=1)
        theirs = read_weather_header(p.weather).utc_offset
        if ours != theirs:
            warn(
                f"'{self.name}' keeps the scenario's standard time, UTC{ours:+g}, though its"
                f" weather is from UTC{theirs:+g}. If the prices are from that place, set"
                " `time.zone` to its zone."
            )
        start = local.replace(tzinfo=None) - summer_time
        return Period(start, clock.step, clock.steps, math.ceil(p.lead_in))

    def _check_control(self) -> None:
        p = self.parameters
        if self.control.controller is controls.Rule:
            return
        if not p.idf(0).of("ZoneControl:Thermostat"):
            raise InputError(
                f"{p.path.name} has no ZoneControl:Thermostat for a controller to act on. Use"
                " `schedules` or `actuators` in place of `control`."
            )
        if any(
            each.component == "Zone Temperature Control" for each in p.wiring.exchange.actuators
        ):
            raise InputError("both `control` and an actuator set a thermostat. Remove one of them.")

    def state(self, name: str) -> Any:
        if name == "stored_energy":
            return self.planner.stored() if self.planner else 0.0
        if name in self.column:
            return self.readings[:, self.column[name]]
        return super().state(name)

    def advance(self, index: int, inputs: Inputs, setpoint: Setpoint) -> dict[str, PerMember]:
        assert self.buildings is not None
        commands = np.zeros((self.count, len(Command) + len(self.actuated)))
        commands[:, Command.HOLD] = math.nan
        commands[:, _COMMANDS[setpoint.signal]] = setpoint.values
        if commands[:, Command.RELAX].min() < 0:
            raise RunError("the signal `relax` cannot be negative. Use `shift` for that.")
        for place, name in enumerate(self.actuated, len(Command)):
            commands[:, place] = inputs[name]
        with counting_warnings(self.buildings.warnings, self, index):
            self.readings = self.buildings.step(commands) * self.factors
            if index == self.clock.steps - 1:
                self.buildings.finish()
        if self.planner:
            self.planner.observe(index, commands[:, Command.SHIFT])
        return {name: self.readings[:, self.column[name]] for name in self.flows}

    def planning_model(
        self, parameters: Settings, index: int, inputs: Inputs, stages: int
    ) -> PlanningModel:
        """Return the building's mass as a store. The first call fits it, by two further runs."""
        self.planner = self.planner or self._fitted_planner(parameters)
        return self.planner.planning_model(index, stages, parameters.max_shift)

    def _fitted_planner(self, p: Settings) -> Planner:
        stamps = tuple(file.stat().st_mtime_ns for file in (p.weather, *p.idf(0).files))
        outlooks = []
        for member in range(self.count):
            experiment = Experiment(
                idf=p.idf(member),
                weather=p.weather,
                stamps=stamps,
                period=self.period,
                days=math.ceil(p.experiment),
                max_shift=float(p.max_shift[member]),
                power_meter=p.power_meter,
                timeout=p.timeout,
            )
            try:
                outlooks.append(outlook_of(experiment))
            except (RunError, InputError) as error:
                cause = str(error).removeprefix("member 0: ")
                raise RunError(f"in the experiment on a copy of member {member}: {cause}") from None
        planner = Planner(outlooks, self.clock)
        idle = np.flatnonzero(~planner.is_usable.any(axis=0))
        if idle.size:
            warn(
                f"no plan moves member {idle[0]} of '{self.name}': it hardly heats or cools with"
                " electricity in this period, or no model fits how it answers to a shift."
            )
        return planner

    def close(self) -> None:
        if self.buildings:
            self.buildings.close()
