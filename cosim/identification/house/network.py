"""The thermal network of the component `building`, driven by delivered heat."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.axis import shared_step

Array = NDArray[np.float64]

_SUBSTEP = 300 / 3600  # hours, as in `building`
_AIR = 0


@dataclass(frozen=True, kw_only=True)
class House:
    """A house of one to three masses: air, envelope and radiators.

    With heat Q, irradiance I and outdoor temperature To (after Bacher and Madsen, Identifying
    suitable models for the heat dynamics of buildings, Energy and Buildings 43, 2011):

        Cr dTr/dt = Q - Hr (Tr - Ti)
        Ci dTi/dt = Hr (Tr - Ti) + G + (1 - s) A I + Hie (Te - Ti) + (1 - f) H (To - Ti)
        Ce dTe/dt = s A I + Hie (Ti - Te) + Hea (To - Te)

    Hea is such that Hie and Hea in series conduct f H. Without radiators, Q heats the air.

    Attributes:
        heat_loss: H, in kW/K.
        heat_capacity: Ci, in kWh/K. With no envelope it is that of the whole house.
        solar_aperture: A, in m^2.
        internal_gains: G, in kW.
        envelope_capacity: Ce, in kWh/K, or None for a house of one mass.
        envelope_coupling: Hie, in kW/K.
        envelope_loss_share: f.
        envelope_solar_share: s.
        radiator_capacity: Cr, in kWh/K, or None for a heater without a lag.
        radiator_conductance: Hr, in kW/K.
        initial_temperature, initial_envelope_temperature, initial_radiator_temperature: Ti, Te and
            Tr at the start, in degC.
    """

    heat_loss: float
    heat_capacity: float
    solar_aperture: float = 0.0
    internal_gains: float = 0.0
    envelope_capacity: float | None = None
    envelope_coupling: float = 0.0
    envelope_loss_share: float = 1.0
    envelope_solar_share: float = 0.0
    radiator_capacity: float | None = None
    radiator_conductance: float = 0.0
    initial_temperature: float = 20.0
    initial_envelope_temperature: float = 20.0
    initial_radiator_temperature: float = 20.0

    @property
    def total_capacity(self) -> float:
        """The heat capacity of all masses, in kWh/K."""
        return self.heat_capacity + (self.envelope_capacity or 0) + (self.radiator_capacity or 0)

    def simulate(
        self,
        heat: ArrayLike,
        outdoor: ArrayLike,
        irradiance: ArrayLike = 0.0,
        step_hours: float | None = None,
    ) -> Array:
        """Return the air's temperature at the start of each step, in degC, in one free run.

        Args:
            heat, outdoor, irradiance: the mean over each step, in kW, degC and W/m^2.
            step_hours: the length of a step. The default is that of the series' index, or else 1.
        """
        from scipy.signal import lfilter

        named = {"heat": heat, "outdoor temperature": outdoor, "irradiance": irradiance}
        hours = shared_step(named, step_hours)
        inputs = np.array(np.broadcast_arrays(heat, outdoor, irradiance, 1.0), float)
        capacities, conductances, drives, start = self._matrices()

        # In these coordinates the masses fall apart into modes, which each decay at one rate.
        root = np.sqrt(capacities)
        rates, modes = np.linalg.eigh(conductances / np.outer(root, root))
        pushes = modes.T @ (drives / root[:, None]) @ inputs
        first = modes.T @ (root * start)

        substeps = math.ceil(hours / _SUBSTEP - 1e-9)
        half = rates * hours / substeps / 2
        kept = ((1 - half) / (1 + half)) ** substeps  # the trapezoidal rule
        air = np.zeros(inputs.shape[1])
        for i, (rate, left) in enumerate(zip(rates, kept, strict=True)):
            gain = (1 - left) / rate
            mode, _ = lfilter([0, gain], [1, -left], pushes[i], zi=first[[i]])
            air += modes[_AIR, i] / root[_AIR] * mode
        return air

    def _matrices(self) -> tuple[Array, Array, Array, Array]:
        """Return C, K, B and T(0) in C dT/dt = -K T + B (heat, outdoor, irradiance, 1)."""
        envelope, radiators = 1, 2
        conductances = np.zeros((3, 3))
        drives = np.zeros((3, 4))

        def join(mass: int, conductance: float) -> None:
            pair = np.ix_([_AIR, mass], [_AIR, mass])
            conductances[pair] += conductance * np.array([[1, -1], [-1, 1]])

        def expose(mass: int, conductance: float, share_of_sun: float) -> None:
            conductances[mass, mass] += conductance
            drives[mass, 1] = conductance
            drives[mass, 2] = share_of_sun * self.solar_aperture / 1000

        through = sunlit = 0.0
        if self.envelope_capacity:
            through = self.envelope_loss_share * self.heat_loss
            sunlit = self.envelope_solar_share
            coupling = self.envelope_coupling
            join(envelope, coupling)
            expose(envelope, through * coupling / (coupling - through), sunlit)
        expose(_AIR, self.heat_loss - through, 1 - sunlit)
        join(radiators, self.radiator_conductance if self.radiator_capacity else 0.0)
        drives[radiators if self.radiator_capacity else _AIR, 0] = 1
        drives[_AIR, 3] = self.internal_gains

        capacities = np.array(
            [self.heat_capacity, self.envelope_capacity or 0, self.radiator_capacity or 0]
        )
        start = np.array(
            [
                self.initial_temperature,
                self.initial_envelope_temperature,
                self.initial_radiator_temperature,
            ]
        )
        used = capacities > 0
        return capacities[used], conductances[np.ix_(used, used)], drives[used], start[used]

    def keys(self, max_heat: float, cop: float = 1.0) -> dict[str, Any]:
        """Return the house as the parameters of a `building`, written as in a scenario.

        Args:
            max_heat: the most heat that its heater gives, in kW.
            cop: that heat over the heater's electricity.
        """
        keys: dict[str, Any] = {
            "heat_loss": f"{1000 * self.heat_loss:.6g} W/K",
            "heat_capacity": f"{self.heat_capacity:.6g} kWh/K",
            "solar_aperture": f"{self.solar_aperture:.6g} m^2",
            "internal_gains": f"{1000 * self.internal_gains:.6g} W",
            "initial_temperature": f"{self.initial_temperature:.6g} degC",
        }
        if self.envelope_capacity:
            keys["envelope_capacity"] = f"{self.envelope_capacity:.6g} kWh/K"
            keys["envelope_coupling"] = f"{1000 * self.envelope_coupling:.6g} W/K"
            keys["envelope_loss_share"] = round(self.envelope_loss_share, 6)
            keys["envelope_solar_share"] = round(self.envelope_solar_share, 6)
            keys["initial_envelope_temperature"] = f"{self.initial_envelope_temperature:.6g} degC"
        keys["heater"] = "electric"
        keys["max_power"] = f"{1.00001 * max_heat / cop:.6g} kW"  # never rounded down
        if cop != 1:
            keys["cop_factor"] = cop
        keys["emitter"] = "radiators" if self.radiator_capacity else "air"
        if self.radiator_capacity:
            keys["radiator_capacity"] = f"{self.radiator_capacity:.6g} kWh/K"
            keys["radiator_power"] = f"{max_heat:.6g} kW"
            keys["radiator_excess"] = f"{max_heat / self.radiator_conductance:.6g} K"
            keys["radiator_exponent"] = 1
            keys["initial_radiator_temperature"] = f"{self.initial_radiator_temperature:.6g} degC"
        return keys
