"""Anyone's FMU."""

import numpy as np

import cosim
from cosim import Flow, Input, InputError, Inputs, PerMember, Ports, parameter
from cosim_models.shared.fmu_members import Members, Substeps, start_member
from cosim_models.shared.fmu_settings import FmuSettings


class FmuComponent(cosim.Component):
    """Any FMU of FMI 2 or 3, in co-simulation or model exchange. It is code: run only one that you
    trust.

    The ports are the FMU's variables, which `cosim describe FILE.fmu` lists. An input is held over
    the step, and keeps its start value if nothing is connected. A flow is the mean of its values at
    the ends of the sub-steps. Any other output is a state: its value at the start of the step.
    """

    class Parameters(FmuSettings):
        start_time: float | None = parameter(
            None, "s", "The FMU's time at the start. Default: its own, or 0."
        )

    parameters: Parameters
    members = Members()

    @classmethod
    def ports(cls, parameters: Parameters) -> Ports:
        numbers = [variable for variable in parameters.fmu.variables.values() if variable.numeric]
        inputs = {
            v.name: Input(parameters.unit(v.name), v.description, default=v.start_number)
            for v in numbers
            if v.causality == "input"
        }
        outputs = parameters.output_ports([v.name for v in numbers if v.causality == "output"])
        if not outputs:
            raise InputError(
                f"{parameters.fmu.name} has no numeric output here. List some variables in"
                " `outputs`."
            )
        return Ports(inputs, outputs)

    def setup(self) -> None:
        p, outputs = self.parameters, self.ports(self.parameters).outputs
        start = (p.fmu.experiment("startTime") or 0.0) if p.start_time is None else p.start_time
        self.substeps = Substeps(self.clock, start, p.substep)
        self.connected, self.names = tuple(self.input_units), tuple(outputs)
        self.column = {name: place for place, name in enumerate(outputs)}
        self.flows = {
            name: self.column[name] for name, port in outputs.items() if isinstance(port, Flow)
        }
        self.members = Members()
        for member in range(self.count):
            self.members.append(start_member(p, member, start, self.clock.end - self.clock.start))
        self.values = np.array([fmu.get(*self.names) for fmu in self.members])

    def step(self, index: int, inputs: Inputs) -> dict[str, PerMember]:
        connected, names, ends = self.connected, self.names, self.substeps.ends(index)
        rows = np.array([inputs[name] for name in connected]).reshape(-1, self.count).T.tolist()
        samples = []
        with self.members.blaming(ends):
            for fmu, row in zip(self.members, rows, strict=True):
                fmu.write(connected, row)
                for end in ends:
                    fmu.advance(end)
                    if self.flows or end == ends[-1]:
                        samples += fmu.get(*names)
        table = np.array(samples).reshape(self.count, -1, len(names))
        self.values = table[:, -1]
        means = table.sum(axis=1) / len(ends)
        return {name: means[:, place] for name, place in self.flows.items()}

    def state(self, name: str) -> PerMember:
        return self.values[:, self.column[name]]

    def close(self) -> None:
        self.members.close()
