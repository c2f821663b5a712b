"""A radial distribution feeder, solved by pandapower."""

from typing import Any

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

import cosim
from cosim import Flow, Input, Inputs, PerMember, parameter
from cosim.errors import missing_extra, suggest


class Feeder(cosim.Component):
    """A transformer and a radial, balanced three-phase feeder. Each member is a location with its
    own line.

    It needs the extra `grid`. The power flow is solved once a step, at the mean power of that step.
    """

    class Parameters(cosim.Parameters):
        upstream: list[int] | None = Field(
            None,
            description=(
                "For each location the earlier one that feeds it, or -1 for the transformer."
                " Default: a row."
            ),
        )
        length: PerMember = parameter(
            "30 m", "km", "Length of the line that feeds the location.", gt=0
        )
        cable: str = Field("NAYY 4x150 SE", description="One of pandapower's standard line types.")
        nominal_voltage: float = parameter("400 V", "kV", "Between phases.", gt=0)
        transformer_rating: float = parameter("160 kVA", "MW", "Rated apparent power.", gt=0)
        short_circuit_voltage: float = parameter(
            0.04, "1", "The transformer's; a third of it is resistive.", gt=0, lt=1
        )
        source_voltage: float = parameter(
            1.0, "1", "Voltage above the transformer, per unit.", gt=0.5, lt=1.5
        )
        power_factor: PerMember = parameter(
            0.97, "1", "Of the load, lagging. Feed-in is at unity.", gt=0, le=1
        )
        voltage_tolerance: float = parameter(
            0.05, "1", "Allowed distance from the nominal voltage.", gt=0, lt=1
        )

        @field_validator("upstream")
        @classmethod
        def _a_tree(cls, upstream: list[int] | None, info: ValidationInfo) -> list[int] | None:
            count = getattr(info.context, "count", 1)
            if upstream is not None and (
                len(upstream) != count or any(not -1 <= u < i for i, u in enumerate(upstream))
            ):
                raise cosim.InputError(
                    f"give {count} numbers, each -1 or that of an earlier location, counted from 0."
                )
            return upstream

    parameters: Parameters
    inputs = {"power": Input("kW", "Net load at each location.")}
    outputs = {
        "voltage": Flow("1", "Voltage at each location, per unit."),
        "line_loading": Flow("1", "Current over rating in the line that feeds each location."),
        "loading": Flow(
            "1",
            "The highest loading between each location and the grid; negative if that is feed-in.",
        ),
        "lowest_voltage": Flow("1", "The lowest voltage on the feeder, per unit.", width=1),
        "highest_loading": Flow(
            "1", "The highest loading of any line or the transformer.", width=1
        ),
        "transformer_loading": Flow("1", "Current over rating in the transformer.", width=1),
        "grid_power": Flow("kW", "Power from the grid above.", width=1),
        "loss": Flow("kW", "Losses in the lines and the transformer.", width=1),
        "overload": Flow(
            "1", "1 while anything is loaded past its rating.", width=1, violation=True
        ),
        "voltage_violation": Flow(
            "1", "1 while any voltage is out of tolerance.", width=1, violation=True
        ),
    }

    def setup(self) -> None:
        try:
            import pandapower
        except ImportError:
            raise missing_extra("grid", "a feeder") from None
        p, self.pandapower = self.parameters, pandapower
        self.upstream = list(range(-1, self.count - 1)) if p.upstream is None else p.upstream
        net = self.net = pandapower.create_empty_network()
        if p.cable not in net.std_types["line"]:
            raise cosim.InputError(
                f"'{p.cable}' is not a known `cable`. {suggest(p.cable, net.std_types['line'])}"
            )
        # The last two buses are the transformer's, so that a location's number is its bus's.
        buses = pandapower.create_buses(
            net, self.count + 2, [p.nominal_voltage] * (self.count + 1) + [25 * p.nominal_voltage]
        )
        pandapower.create_ext_grid(net, buses[-1], vm_pu=p.source_voltage)
        percent = 100 * p.short_circuit_voltage
        pandapower.create_transformer_from_parameters(
            net,
            buses[-1],
            buses[-2],
            p.transformer_rating,
            25 * p.nominal_voltage,
            p.nominal_voltage,
            percent / 3,
            percent,
            0,
            0,
        )
        pandapower.create_lines(net, buses[:-1][self.upstream], buses[:-2], p.length, p.cable)
        pandapower.create_loads(net, buses[:-2], 0.0)

    def step(self, index: int, inputs: Inputs) -> dict[str, Any]:
        p, net, power = self.parameters, self.net, inputs["power"] / 1000
        net.load["p_mw"], net.load["q_mvar"] = (
            power,
            np.maximum(power, 0) * np.tan(np.arccos(p.power_factor)),
        )
        try:
            # Without numba, whose compilation would outlast most runs; and only the loads change
            # between steps.
            self.pandapower.runpp(
                net, numba=False, recycle={"bus_pq": True, "trafo": False, "gen": False}
            )
        except self.pandapower.LoadflowNotConverged:
            total = f"{1000 * power.sum():,.0f} kW"
            raise cosim.RunError(
                f"the voltage collapses under {total}. Use a larger transformer or cable."
            ) from None
        voltage = net.res_bus["vm_pu"].to_numpy()[: self.count]
        lines, transformer = (
            net.res_line["loading_percent"].to_numpy() / 100,
            net.res_trafo["loading_percent"].iat[0] / 100,
        )
        drawn = net.res_ext_grid["p_mw"].iat[0]
        path = np.append(
            np.copysign(lines, net.res_line["p_from_mw"].to_numpy()),
            np.copysign(transformer, drawn),
        )
        for here, up in enumerate(self.upstream):
            path[here] = max(path[here], path[up], key=abs)
        return {
            "voltage": voltage,
            "line_loading": lines,
            "loading": path[:-1],
            "lowest_voltage": voltage.min(),
            "highest_loading": abs(path).max(),
            "transformer_loading": transformer,
            "grid_power": 1000 * drawn,
            "loss": 1000 * (drawn - power.sum()),
            "overload": abs(path).max() > 1,
            "voltage_violation": abs(voltage - 1).max() > p.voltage_tolerance,
        }
