"""The sun that enters through double glazing in four walls."""

from typing import TYPE_CHECKING

import numpy as np

from cosim import Clock, PerMember
from cosim_models.shared.sun import Planes, Sun

if TYPE_CHECKING:
    from cosim_models.devices.building.parameters import Windows

_AZIMUTHS = {"north": 0, "east": 90, "south": 180, "west": 270}
_REFRACTIVE_INDEX = 1.526  # of window glass
_OPTICAL_DEPTH = 0.095  # of a clear 3 mm pane, which lets 0.834 through at a right angle


def _through_two_panes(cos_incidence: PerMember) -> PerMember:
    """Return the share of light that two clear panes let through, by Fresnel's equations."""
    n = _REFRACTIVE_INDEX
    outside = cos_incidence
    inside = np.sqrt(1 - (1 - outside**2) / n**2)
    across = (outside - n * inside) / (outside + n * inside)
    along = (inside - n * outside) / (inside + n * outside)
    reflected = np.array([across, along]) ** 2  # at each of the four surfaces, by polarisation
    not_reflected = ((1 - reflected) / (1 + 3 * reflected)).mean(axis=0)
    return np.asarray(not_reflected * np.exp(-2 * _OPTICAL_DEPTH / inside))


_COSINES = np.linspace(0, 1, 101)
_BEAM_SHARES = _through_two_panes(_COSINES) / _through_two_panes(np.ones(1))
"""What gets in at each of those angles, over what gets in at a right angle."""
_DIFFUSE_SHARE = float(np.average(_BEAM_SHARES, weights=_COSINES))


class Glazing:
    """A fleet's windows under the sun of their place."""

    def __init__(self, windows: "Windows", clock: Clock) -> None:
        self._sun = Sun(windows.latitude, windows.longitude, clock)
        azimuths = np.array(list(_AZIMUTHS.values())) + windows.rotation
        self._walls = Planes(90, azimuths, windows.albedo)
        self._each_wall = [Planes(90, azimuth, windows.albedo) for azimuth in azimuths]
        areas = np.array([getattr(windows, name) for name in _AZIMUTHS])
        self._apertures = areas * windows.g_value

    def gains(self, index: int, *irradiance: PerMember | None) -> PerMember:
        """Return the kW that enter, shape (steps, members). The arguments are `Sun.on`'s."""
        if all(values is None or values.shape[1] == 1 for values in irradiance):
            return self._entering(self._walls, index, irradiance) @ self._apertures
        walls = [self._entering(wall, index, irradiance) for wall in self._each_wall]
        by_wall = np.array(walls) * self._apertures[:, None]
        return np.asarray(by_wall.sum(axis=0))

    def _entering(
        self, walls: Planes, index: int, irradiance: tuple[PerMember | None, ...]
    ) -> PerMember:
        sunshine = self._sun.on(walls, index, *irradiance)  # type: ignore[arg-type]
        beam_share = np.interp(sunshine.cos_incidence, _COSINES, _BEAM_SHARES)
        return np.asarray(beam_share * sunshine.beam + _DIFFUSE_SHARE * sunshine.diffuse)
