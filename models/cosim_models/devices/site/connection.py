"""The site's parameters, ports and meter."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

import cosim
from cosim import Flow, Input, InputError, Inputs, PerMember, Ports, Price, State, parameter
from cosim.component.leader import Leader
from cosim.errors import warn
from cosim_models.devices.site.controls import Empc, EmpcKeys, Meter, RuleKeys, SelfConsumption
from cosim_models.shared.checks import Currency
from cosim_models.shared.money import amount, require_currency

_UNNOTICED = 1e-3
"""An excess of fewer kW than this is a solver's tolerance, and no violation."""


class Site(Leader):
    """Devices behind one connection, with one bill and, if it has `control`, one controller.

    Member i of each of `devices` is behind connection i. A device with no `price` of its own gets
    the site's. Generation is curtailed to keep the export limit, and under `empc` also where the
    price makes that pay. The devices' own limits come first, and a limit of the connection that
    cannot be kept shows in `excess`.
    """

    class Parameters(cosim.Parameters):
        devices: tuple[str, ...] = Field(
            (), description="The names of its devices, and of any `pv`."
        )
        import_limit: PerMember | None = parameter(
            None, "kW", "The most that it may buy, as a step's mean.", ge=0
        )
        export_limit: PerMember | None = parameter(
            None, "kW", "The most that it may sell, as a step's mean.", ge=0
        )
        capacity_charge: str | float = Field(
            0, description="Paid on each calendar month's highest step, such as 5 EUR/kW."
        )
        currency: Currency = "EUR"
        control: EmpcKeys | RuleKeys | None = Field(
            None, discriminator="type", description="Without it, each device keeps its own."
        )

        @property
        def charge_per_kw(self) -> float:
            return amount(self.capacity_charge, self.currency, "kW", "capacity_charge")

        @model_validator(mode="after")
        def _charge_is_money(self) -> Self:
            _ = self.charge_per_kw
            return self

    parameters: Parameters
    shared_inputs = ("price", "sell_price")

    @classmethod
    def commands(cls, parameters: Parameters) -> bool:
        return parameters.control is not None

    @classmethod
    def ports(cls, parameters: Parameters) -> Ports:
        per_kwh = f"{parameters.currency}/kWh"
        inputs = {
            "load": Input(
                "kW", "What no controller can move, such as appliances.", default=0, forecast=True
            ),
            "generation": Input(
                "kW", "What can be curtailed, such as PV. Positive.", default=0, forecast=True
            ),
            "price": Price(description="The price of buying, with tariffs and taxes."),
            "sell_price": Price(description="The price of selling.", default=0),
            "billed_price": Input(
                per_kwh, "What buying really costs. Default: `price`.", default=0, settles=True
            ),
            "billed_sell_price": Input(
                per_kwh,
                "What selling really earns. Default: `sell_price`.",
                default=0,
                settles=True,
            ),
            "power": Input("kW", "The devices' power. It is connected for you.", default=0),
        }
        outputs = {
            "power": Flow("kW", "Power from the grid; negative when selling."),
            "bought": Flow("kW", "Power bought."),
            "sold": Flow("kW", "Power sold."),
            "generation": Flow("kW", "Generation after curtailment."),
            "curtailed": Flow("kW", "Generation that is given up."),
            "bill": Flow(
                f"{parameters.currency}/h",
                "Purchases less sales. A new peak is paid when it is set.",
            ),
            "excess": Flow("kW", "Power beyond a limit of the connection.", violation=True),
            "peak": State("kW", "The highest import of the month so far."),
        }
        return Ports(inputs, outputs)

    @classmethod
    def implied_inputs(
        cls, parameters: Parameters, given: Mapping[str, Any], devices: Mapping[str, Ports]
    ) -> Mapping[str, Any]:
        if "power" in given:
            raise InputError(
                "the input `power` follows from `devices`. Connect other power to `load`."
            )
        inputs = dict(given)
        for name in cls.shared_inputs:
            if name in given:
                inputs.setdefault(f"billed_{name}", given[name])
        for name, ports in devices.items():
            port = "generation" if "generation" in ports.outputs else "power"
            is_device = "price" in ports.inputs and "power" in ports.outputs
            if "pv" in ports.outputs and parameters.control:
                raise InputError(
                    f"'{name}' is a whole home, whose load and heat pump a site cannot plan. "
                    "Use a `building`, a `battery` and a `pv` in its place."
                )
            if port == "power" and not is_device:
                raise InputError(
                    f"'{name}' takes no set-point. Connect its power to the input `load` instead."
                )
            sources = inputs.get(port, [])
            sources = sources if isinstance(sources, list) else [sources]
            if f"{name}.{port}" not in sources:
                inputs[port] = [*sources, f"{name}.{port}"]
        return inputs

    def setup(self) -> None:
        p = self.parameters
        unlimited = np.full(self.count, np.inf)
        local = self.clock.local(extra=32 * self.clock.steps_per_day)
        self.meter = Meter(
            import_limit=unlimited if p.import_limit is None else p.import_limit,
            export_limit=unlimited if p.export_limit is None else p.export_limit,
            capacity_charge=p.charge_per_kw,
            months=np.asarray(12 * local.year + local.month),
            peak=np.zeros(self.count),
        )
        self.peak = self.meter.peak
        self.has_warned = False
        self.planner = None
        if isinstance(p.control, EmpcKeys):
            self._require_one_unit()
            self.planner = Empc(p.control, self.meter, self.clock)

    def _require_one_unit(self) -> None:
        buying = self.input_units["price"]
        if self.input_units.get("sell_price", buying) != buying:
            raise InputError(
                "`price` and `sell_price` must be in the same currency. Give a constant its unit,"
                " as in 40 EUR/MWh."
            )
        if self.meter.capacity_charge:
            require_currency(buying, self.parameters.currency, "capacity_charge")

    def step(self, index: int, inputs: Inputs) -> dict[str, Any]:
        meter = self.meter
        generation = inputs["generation"]
        self._doubt_sign(generation)
        net_load = inputs["load"] - generation
        most_sold = meter.export_limit
        if self.planner:
            devices = self.planner.step(index, inputs, self.followers, net_load)
            most_sold = self.planner.most_worth_selling(inputs)
        elif self.followers:
            devices = self.rule.step(net_load)
        else:
            devices = inputs["power"]

        uncurtailed = net_load + devices
        curtailed = np.maximum(np.minimum(-most_sold - uncurtailed, generation), 0)
        power = uncurtailed + curtailed
        bought = np.maximum(power, 0)
        sold = np.maximum(-power, 0)
        excess = np.maximum(bought - meter.import_limit, sold - meter.export_limit)
        traded = bought * inputs["billed_price"] - sold * inputs["billed_sell_price"]
        return {
            "power": power,
            "bought": bought,
            "sold": sold,
            "generation": generation - curtailed,
            "curtailed": curtailed,
            "bill": traded + meter.charge_for(index, bought) / self.clock.hours,
            "excess": np.where(excess > _UNNOTICED, excess, 0.0),
        }

    @cached_property
    def rule(self) -> SelfConsumption:
        """The rule. It is made in the first step, when the devices can be looked at."""
        return SelfConsumption(self.followers)

    def _doubt_sign(self, generation: PerMember) -> None:
        if not self.has_warned and generation.min() < -0.1:
            self.has_warned = True
            warn(
                f"the `generation` of '{self.name}' is {generation.min():.3g} kW, which counts as a"
                " load. Generation is positive: connect a pv's port `generation`, not its `power`."
            )
