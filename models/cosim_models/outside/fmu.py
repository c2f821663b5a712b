"""Anyone's FMU."""

import numpy as np

import cosim
from cosim import Flow, Input, InputError, Inputs, PerMember, Ports, RunError, parameter
from cosim.errors import warn
from cosim.fmi import Variable
from cosim_models.shared.fmu_members import Members, Substeps
from cosim_models.shared.fmu_settings import FmuSettings
from cosim_models.shared.outside_warnings import counting_warnings

_SHORT_STEP = 300
"""The seconds of which one sample of a flow is taken to be a fair mean."""


class FmuComponent(cosim.Component):
    """Any FMU of FMI 2 or 3, in co-simulation or model exchange. It is code: run only one that you
    trust.

    The ports are the FMU's variables, which `cosim describe FILE.fmu` lists. An input or a tunable
    parameter is held over the step, and keeps its start value if nothing is connected. A flow is
    a mean over the step. Any other output is a state: its value at the start of the step.
    """

    class Parameters(FmuSettings):
        start_time: float | None = parameter(
            None, "s", "The FMU's time at the start. Default: its own, or 0."
        )

    parameters: Parameters
    members: Members | None = None

    @classmethod
    def ports(cls, parameters: Parameters) -> Ports:
        numbers = [variable for variable in parameters.fmu.variables.values() if variable.numeric]
        inputs = {
            variable.name: _input(parameters, variable)
            for variable in numbers
            if variable.causality == "input" or variable.tunable
        }
        outputs = parameters.output_ports([v.name for v in numbers if v.causality == "output"])
        if not outputs:
            raise InputError(
                f"{parameters.fmu.name} has no numeric output here. List some variables in"
                " `outputs`."
            )
        return Ports(inputs, outputs)

    def setup(self) -> None:
        p, clock = self.parameters, self.clock
        outputs = self.ports(p).outputs
        self.flows = [name for name, port in outputs.items() if isinstance(port, Flow)]
        states = [name for name in outputs if name not in self.flows]
        self.column = {name: place for place, name in enumerate([*states, *self.flows])}
        self.connected = list(self.input_units)
        start = p.start_time
        if start is None:
            start = p.fmu.experiment("startTime") or 0.0
        self.substeps = Substeps(p, start, clock.step, p.substep)
        self._warn_of_one_sample()
        starts = [p.starts(member) for member in range(self.count)]
        span = start, start + (clock.end - clock.start)
        try:
            self.members = Members(p, starts, span, self.connected, states, self.flows)
            self.values = self.members.read()
        except RunError as error:
            raise RunError(f"'{self.name}' failed {error}") from None

    def _warn_of_one_sample(self) -> None:
        p = self.parameters
        is_coarse = self.substeps.count == 1 and self.clock.step > _SHORT_STEP
        if self.flows and is_coarse and p.is_co_simulation and not p.substep:
            warn(
                f"the flow '{self.name}.{self.flows[0]}' is sampled once a step. If it varies"
                " within a step, its mean is wrong: set `substep`, such as 5min."
            )

    def step(self, index: int, inputs: Inputs) -> dict[str, PerMember]:
        assert self.members is not None
        columns = [inputs[name] for name in self.connected]
        rows = np.array(columns).reshape(-1, self.count).T
        with counting_warnings(self.members.fleet.warnings, self, index):
            self.values = self.members.step(rows, self.substeps.ends(index))
        return {name: self.state(name) for name in self.flows}

    def state(self, name: str) -> PerMember:
        return self.values[:, self.column[name]]

    def close(self) -> None:
        if self.members:
            self.members.fleet.close()


def _input(settings: FmuSettings, variable: Variable) -> Input:
    factor, offset = settings.scale(variable.name)
    low, high = sorted(limit * factor + offset for limit in variable.limits)
    return Input(
        settings.unit(variable.name),
        variable.explanation,
        default=variable.start_number * factor + offset,
        limits=(low, high) if np.isfinite([low, high]).all() else None,
    )
