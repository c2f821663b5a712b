"""The house without options as a plant: from a set-point to the flows of a step."""

import math
from typing import Any

import numpy as np

from cosim import Band, Clock, Inputs, PerMember, PlanningModel, Setpoint
from cosim.control import for_blocks
from cosim_models.devices.building import physics, plain_step, planner
from cosim_models.devices.building.parameters import Parameters
from cosim_models.shared import house_controls


class Houses:
    """What follows from a fleet's parameters, whether the true or the believed ones."""

    def __init__(self, p: Parameters, clock: Clock) -> None:
        self.parameters = p
        self.clock = clock
        self.records = physics.houses_of(p)
        self.band = Band(p.min_temperature, p.max_temperature, clock)
        self.source = "outdoor_temperature" if p.source == "air" else "ground_temperature"
        shares = planner.excess_shares(p.radiator_exponent)
        self.fleet = planner.Fleet(self.records, p.solar_aperture, shares)
        self._cover(0)

    def _cover(self, extra: int) -> None:
        """Look up the schedules for the run, and for `extra` steps after it."""
        self._gains, gain_rows = self.parameters.internal_gains.means(self.clock, extra)
        self._rows = np.vstack([self.band.rows(0, len(gain_rows)), gain_rows])

    def gains(self, index: int, irradiance: PerMember) -> PerMember:
        """Return the solar and internal gains over a step, in kW."""
        internal = self._gains[self._rows[2, index]]
        return np.asarray(internal + self.parameters.solar_aperture * irradiance)

    def outlook(self, index: int, inputs: Inputs, stages: int) -> planner.Outlook:
        """Return the coming stages as the planner takes them."""
        if index + stages >= self._rows.shape[1]:
            self._cover(stages)
        return planner.Outlook(
            outdoor=inputs.forecast("outdoor_temperature", stages),
            source=inputs.forecast(self.source, stages),
            irradiance=inputs.forecast("irradiance", stages),
            lows=self.band.lows,
            highs=self.band.highs,
            internal_gains=self._gains,
            rows=self._rows[:, index : index + stages + 1].copy(),
        )

    def planning_model(
        self, state: PerMember, index: int, inputs: Inputs, stages: int, margin: float
    ) -> PlanningModel:
        """Return the houses as stores of degC that keep `margin` K from the comfort limits."""
        outlook = self.outlook(index, inputs, stages)
        by_member, by_stage, widths, energies = planner.write_model(
            self.fleet, state, outlook, stages, float(margin), self.clock.hours
        )
        warming = by_member[planner.WARMING]
        upper = by_stage[planner.UPPER]
        lower = np.minimum(by_stage[planner.LOWER], upper)
        level_energy = by_stage[planner.LEVEL_ENERGY]
        return PlanningModel(
            stages=stages,
            hours=self.clock.hours,
            level=by_member[planner.LEVEL],
            retention=by_member[planner.RETENTION],
            drain=by_stage[planner.DRAIN],
            lower=lower,
            upper=upper,
            widths=widths,
            energies=energies,
            level_energy=level_energy,
            base_energy=-level_energy * lower,  # the segments' energies hold at the lower bound
            command=lambda charge: Setpoint(
                charge / warming, "guarded_heat", options={"margin": margin}
            ),
        )


class PlainPlant:
    """Steps a fleet whose state is in `nodes`, which the device keeps.

    Args:
        houses: as they are.
        believed: as the controller knows them.
    """

    def __init__(self, houses: Houses, believed: Houses) -> None:
        self.houses = houses
        self.believed = believed
        self.count = len(houses.records)
        self._substeps = math.ceil(houses.clock.hours / physics.SUBSTEP - 1e-9)
        self._rated_cop = physics.rated_cop(houses.records)

    def initial_nodes(self) -> PerMember:
        """Return the state at the start."""
        nodes = np.zeros((3, self.count))
        nodes[physics.ZONE] = self.houses.parameters.initial_temperature
        nodes[physics.WATER] = self.houses.parameters.initial_radiator_temperature
        return nodes

    def stored_heat(self, nodes: PerMember) -> PerMember:
        """Return the kWh above 20 degC in zone and water."""
        p = self.houses.parameters
        in_water = p.radiator_capacity * (nodes[physics.WATER] - 20)
        return np.asarray(p.heat_capacity * (nodes[physics.ZONE] - 20) + in_water)

    def stored_energy(self, nodes: PerMember, stored_heat: PerMember) -> PerMember:
        """Return that heat as electricity."""
        return np.asarray(stored_heat / self._rated_cop)

    def advance(
        self, nodes: PerMember, index: int, inputs: Inputs, setpoint: Setpoint
    ) -> tuple[dict[str, Any], PerMember]:
        """Advance `nodes` over a step. Return the flows, and the stored heat after it."""
        houses, believed = self.houses, self.believed
        irradiance = inputs["irradiance"]
        gains = houses.gains(index, irradiance)
        weather = (inputs["outdoor_temperature"], inputs[houses.source], gains)
        low_rows, high_rows = houses.band.rows_within(index, self._substeps)
        limits = (houses.band.lows, low_rows, houses.band.highs, high_rows)

        loop = physics.LOOPS[setpoint.signal]
        command = setpoint.values
        rejected: PerMember | float = 0.0
        if loop == physics.MODULATION:
            command, rejected = house_controls.modulation(setpoint, houses.parameters.max_power)
        tuning = (command, command)  # unused, but of the right type
        if loop == physics.THERMOSTAT:
            tuning = house_controls.tuning(setpoint, self.count)
        believed_gains = gains if believed is houses else believed.gains(index, irradiance)
        margin = float(setpoint.options.get("margin", 0.2))
        guard = (believed.records, believed_gains, *believed.band.at(index), margin)
        out = np.empty((5, self.count))

        def advance(start: int, stop: int) -> None:
            plain_step.advance(
                start,
                stop,
                houses.records,
                nodes,
                weather,
                limits,
                loop,
                command,
                tuning,
                guard,
                houses.clock.hours,
                out,
            )

        for_blocks(self.count, advance)
        if loop == physics.FIRM_HEAT and setpoint.firm:
            missed = abs(command - out[plain_step.HEAT])
            rejected = np.where(missed > 1e-9, missed, 0.0)
        flows = {
            "power": out[plain_step.POWER],
            "heat": out[plain_step.HEAT],
            "gains": gains,
            "loss": out[plain_step.LOSS],
            "discomfort": out[plain_step.DISCOMFORT],
            "rejected_power": rejected,
        }
        return flows, out[plain_step.STORED_HEAT]
