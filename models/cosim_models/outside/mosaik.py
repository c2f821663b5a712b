"""Any mosaik simulator as a component."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import cosim
from cosim import Flow, Input, Inputs, PerMember, Ports
from cosim.engine.guest.spec import GuestSpec

if TYPE_CHECKING:
    from cosim.engine.guest.host import Host


class Mosaik(cosim.Component):
    """Any mosaik simulator, in this process or its own. Each member is one of its entities.

    Its time 0 is the run's start. It is given its inputs at the start of each step, and each output
    is the mean over the step, with every value held until the next. It may be time-based,
    event-based or hybrid.
    """

    Parameters = GuestSpec
    parameters: GuestSpec
    host: "Host | None" = None

    @classmethod
    def ports(cls, parameters: GuestSpec) -> Ports:
        inputs = {
            name: Input(port.unit, port.attribute or name)
            for name, port in parameters.input_ports.items()
        }
        outputs = {
            name: Flow(
                port.unit,
                port.attribute or name,
                width=len(port.entities) if port.entities else None,
            )
            for name, port in parameters.output_ports.items()
        }
        return Ports(inputs, outputs)

    def setup(self) -> None:
        from cosim.engine.guest.host import Host

        self.host = Host(self.parameters, self.name, self.count, self.clock)
        self.host.start()

    def step(self, index: int, inputs: Inputs) -> Mapping[str, PerMember]:
        assert self.host is not None
        return self.host.step({name: inputs[name].tolist() for name in self.parameters.input_ports})

    def close(self) -> None:
        if self.host:
            self.host.close()
