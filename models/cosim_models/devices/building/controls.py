"""The building's E-MPC, and what it and the planning model know of the house."""

from typing import Any

import numpy as np

import cosim
from cosim import Band, Clock, DeviceView, Inputs, PerMember, PlanningModel, Setpoint
from cosim.control import for_blocks
from cosim_models.devices.building import planner
from cosim_models.devices.building.physics import houses_of
from cosim_models.shared.house_controls import Planning


class Houses:
    """What follows from a fleet's parameters, whether the true or the believed ones, on
    its clock.
    """

    def __init__(self, p: Any, clock: Clock) -> None:
        self.parameters, self.clock = p, clock
        self.records = houses_of(p)
        self.band = Band(p.min_temperature, p.max_temperature, clock)
        self.source = "outdoor_temperature" if p.source == "air" else "ground_temperature"
        self.fleet = (self.records, p.solar_aperture, planner.excess_shares(p.radiator_exponent))
        self._cover(0)

    def _cover(self, extra: int) -> None:
        """Look up the schedules for the run, and for `extra` steps after it."""
        self._gains, gain_rows = self.parameters.internal_gains.means(self.clock, extra)
        self._rows = np.vstack([self.band.rows(0, len(gain_rows)), gain_rows])

    def gains(self, index: int, irradiance: PerMember) -> PerMember:
        """Return the solar and internal gains over a step, in kW."""
        internal = self._gains[self._rows[2, index]]
        return np.asarray(internal + self.parameters.solar_aperture * irradiance)

    def outlook(self, index: int, inputs: Inputs, stages: int) -> tuple[Any, ...]:
        """Return the coming stages as the planner takes them."""
        if index + stages >= self._rows.shape[1]:
            self._cover(stages)
        return (
            inputs.forecast("outdoor_temperature", stages),
            inputs.forecast(self.source, stages),
            inputs.forecast("irradiance", stages),
            self.band.lows,
            self.band.highs,
            self._gains,
            self._rows[:, index : index + stages + 1].copy(),
        )

    def planning_model(
        self, state: PerMember, index: int, inputs: Inputs, stages: int, margin: float
    ) -> PlanningModel:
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


class Empc(cosim.Empc):
    """Economic model predictive control, with a guard that keeps comfort within each step."""

    Parameters = Planning

    def setup(self) -> None:
        super().setup()
        self.houses = Houses(self.device.parameters, self.clock)
        self.options = {"margin": self.parameters.margin}

    def act(self, index: int, device: DeviceView) -> Setpoint:
        """Give what the E-MPC of every device would on the planning model, but faster."""
        state = np.array([device["temperature"], device["radiator_temperature"]])
        outlook = self.houses.outlook(index, device, self.stages)
        price = device.forecast("price", self.stages)
        heat = np.empty(self.count)

        def plan(start: int, stop: int) -> None:
            margin, hours = self.parameters.margin, self.clock.hours
            planner.plan_heat(
                start, stop, self.houses.fleet, state, outlook, price, margin, hours, heat
            )

        for_blocks(self.count, plan)
        return Setpoint(heat, "guarded_heat", options=self.options)
