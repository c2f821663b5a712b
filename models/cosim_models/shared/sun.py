"""Sunshine on tilted planes, such as windows and PV panels. It needs pvlib: the extra `solar`.

Irradiance is in kW/m^2 and angles are in degrees. An azimuth counts clockwise from north, so 180
faces south. A tilt of 0 is flat and 90 is a wall.
"""

import importlib
import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cosim import Clock, InputError
from cosim.errors import missing_extra

__all__ = ["Planes", "Sun", "Sunshine"]

Array = NDArray[np.float64]

_LONGEST_STEP = 3 * 3600  # seconds. The sun has one position for each step.
_SAMPLE = 900  # seconds between the positions that are averaged over a step
_LOWEST_SUN = math.cos(math.radians(85))  # the limit in the model of Perez et al.
_DIRECT, _CIRCUMSOLAR, _ISOTROPIC, _HORIZON, _GLOBAL = range(5)


class Planes:
    """The orientation of some planes: one for all members, one for each, or a house's walls.

    Args:
        tilt: from the horizontal, in degrees.
        azimuth: where the plane faces, in degrees clockwise from north.
        albedo: the share of the sunshine that the ground reflects.
    """

    def __init__(self, tilt: ArrayLike, azimuth: ArrayLike, albedo: ArrayLike = 0.2) -> None:
        slope, facing = np.broadcast_arrays(np.atleast_1d(tilt), azimuth)
        self.normal = _direction(slope, facing)
        upward = self.normal[2]
        self.sky_view = (1 + upward) / 2
        self.horizon_view = np.sin(np.radians(slope))
        self.ground_view = np.asarray(albedo) * (1 - upward) / 2


class Sunshine(NamedTuple):
    """What falls on planes. Each field has the shape (steps, planes).

    Attributes:
        beam: from the sun and the bright sky around it, in kW/m^2 of the plane.
        diffuse: from the rest of the sky and from the ground, in kW/m^2.
        cos_incidence: the cosine of the beam's angle to the plane's normal; 0 from behind.
    """

    beam: Array
    diffuse: Array
    cos_incidence: Array

    @property
    def total(self) -> Array:
        """The irradiance on the planes, in kW/m^2."""
        return self.beam + self.diffuse


class Sun:
    """The sun's path over a place, on a component's clock.

    The sky follows Perez et al. 1990. Where only the global irradiance is known, the correlation
    of Erbs et al. 1982 splits it into direct and diffuse. Both are pvlib's.

    Args:
        latitude: in degrees north.
        longitude: in degrees east.
        clock: the component's, with steps of at most three hours.

    Example:
        sun = Sun(55.7, 12.6, self.clock)
        roof = Planes(tilt=35, azimuth=180)
        ahead = sun.on(roof, index, inputs.forecast("irradiance", 24)).total
    """

    def __init__(self, latitude: float, longitude: float, clock: Clock) -> None:
        if clock.step > _LONGEST_STEP:
            raise InputError(
                "sunshine on a tilted plane needs a step of at most 3h, since the sun moves."
                " Give this component a shorter `step`."
            )
        self._pvlib = _pvlib()
        self._place = (latitude, longitude)
        self._clock = clock
        self._follow_path(extra=2 * clock.steps_per_day)

    def on(
        self,
        planes: Planes,
        index: int,
        horizontal: ArrayLike,
        direct: ArrayLike | None = None,
        diffuse: ArrayLike | None = None,
    ) -> Sunshine:
        """Return the sunshine on planes in the steps from `index` on.

        Args:
            planes: their orientation.
            index: the first step. The last may lie after the end of the run.
            horizontal: the global horizontal irradiance in kW/m^2. Give one step as an input
                has it, shape (members,), or a forecast, shape (steps, 1) or (steps, members).
                Where members differ in it, there must be one plane, or one for each member.
            direct: the direct normal irradiance, likewise, if it is known.
            diffuse: the diffuse horizontal irradiance, likewise, if it is known.
        """
        weather = _stacked(horizontal, direct, diffuse)
        rows = slice(index, index + weather.shape[1])
        if rows.stop > len(self._zenith):
            self._follow_path(extra=2 * (rows.stop - self._clock.steps))
        sky = self._remembered_sky(rows, weather)

        cos_incidence = np.maximum(self._toward_sun[rows] @ planes.normal, 0.0)
        beam = (sky[_DIRECT] + sky[_CIRCUMSOLAR]) * cos_incidence
        from_sky = sky[_ISOTROPIC] * planes.sky_view + sky[_HORIZON] * planes.horizon_view
        from_ground = sky[_GLOBAL] * planes.ground_view
        return Sunshine(beam, np.maximum(from_sky, 0.0) + from_ground, cos_incidence)

    def _follow_path(self, extra: int) -> None:
        """Find the sun's mean direction over the daylight of each step, and of `extra` more."""
        clock, pvlib = self._clock, self._pvlib
        samples = math.ceil(clock.step / _SAMPLE)
        offsets = (np.arange(samples) + 0.5) * clock.step / samples
        seconds = clock.seconds(extra)[:, None] + offsets.astype(np.int64)
        times = pd.to_datetime(seconds.ravel(), unit="s", utc=True)
        position = pvlib.solarposition.ephemeris(times, *self._place)
        each = _direction(position["apparent_zenith"].to_numpy(), position["azimuth"].to_numpy())
        each = each.reshape(3, -1, samples)

        summed = (each * (each[2] > 0)).sum(axis=2)
        length = np.linalg.norm(summed, axis=0)
        self._is_day = length > 0
        self._toward_sun = (summed / np.maximum(length, 1e-12)).T.copy()
        self._zenith = np.degrees(np.arccos(np.minimum(self._toward_sun[:, 2], 1.0)))
        self._day_of_year = times[::samples].day_of_year.to_numpy()
        self._above_air = pvlib.irradiance.get_extra_radiation(self._day_of_year)
        self._air_mass = pvlib.atmosphere.get_relative_airmass(self._zenith)
        self._known_weather = np.full((3, len(length), 1), np.inf)
        self._known_sky = np.zeros((5, len(length), 1))

    def _remembered_sky(self, rows: slice, weather: Array) -> Array:
        """Return `_sky`, but work out only the steps whose weather is new since the last call."""
        steps = np.arange(rows.start, rows.stop)
        if weather.shape[2] > 1:
            return self._sky(steps, weather)
        is_new = (self._known_weather[:, rows] != weather).any(axis=(0, 2))
        if is_new.any():
            self._known_sky[:, steps[is_new]] = self._sky(steps[is_new], weather[:, is_new])
            self._known_weather[:, rows] = weather
        return self._known_sky[:, rows]

    def _sky(self, steps: NDArray[Any], weather: Array) -> Array:
        """Return the five parts of the sunshine that hold for every plane, in kW/m^2."""
        horizontal = weather[0]
        sky = np.zeros((5, *horizontal.shape))
        sky[_GLOBAL] = horizontal
        sky[_ISOTROPIC] = horizontal  # twilight
        is_lit = (horizontal > 0) & self._is_day[steps, None]
        if not is_lit.any():
            return sky

        lit_steps = steps[np.nonzero(is_lit)[0]]
        zenith = self._zenith[lit_steps]
        direct, diffuse = self._split(lit_steps, *weather[:, is_lit])
        # A wall that faces the sun sees half of the even sky, and all of the horizon's band.
        parts = self._pvlib.irradiance.perez(
            surface_tilt=90,
            surface_azimuth=0,
            dhi=1000 * np.maximum(diffuse, 1e-12),
            dni=1000 * direct,
            dni_extra=self._above_air[lit_steps],
            solar_zenith=zenith,
            solar_azimuth=0,
            airmass=self._air_mass[lit_steps],
            return_components=True,
        )
        on_wall = {name.removeprefix("poa_"): part / 1000 for name, part in parts.items()}
        isotropic = 2 * on_wall["isotropic"]
        height = np.maximum(self._toward_sun[lit_steps, 2], _LOWEST_SUN)
        sky[_DIRECT, is_lit] = direct
        sky[_CIRCUMSOLAR, is_lit] = (diffuse - isotropic) / height
        sky[_ISOTROPIC, is_lit] = isotropic
        sky[_HORIZON, is_lit] = on_wall["horizon"]
        return sky

    def _split(
        self, steps: NDArray[Any], horizontal: Array, direct: Array, diffuse: Array
    ) -> tuple[Array, Array]:
        """Return the direct normal and the diffuse horizontal irradiance. -1 marks an unknown."""
        height = self._toward_sun[steps, 2]
        has_direct = direct[0] >= 0
        has_diffuse = diffuse[0] >= 0
        if has_direct and has_diffuse:
            return direct, diffuse
        if has_direct:
            return direct, np.maximum(horizontal - direct * height, 0.0)
        if not has_diffuse:
            days = self._day_of_year[steps]
            split = self._pvlib.irradiance.erbs(1000 * horizontal, self._zenith[steps], days)
            diffuse = split["dhi"] / 1000
        # Near the horizon a small error in the two would make a beam stronger than the sun's.
        direct = np.maximum(horizontal - diffuse, 0.0) / np.maximum(height, _LOWEST_SUN)
        direct = np.minimum(direct, self._above_air[steps] / 1000)
        return direct, horizontal - direct * height


def _stacked(*given: ArrayLike | None) -> Array:
    """Return the irradiances with the shape (3, steps, columns), and -1 for one that is None.

    Weather that all members share gets one column. A sensor's negative reading counts as 0.
    """
    shapes = [np.shape(values) for values in given if values is not None]
    weather = np.full((3, *np.broadcast_shapes((1, 1), *shapes)), -1.0)
    for row, values in enumerate(given):
        if values is not None:
            weather[row] = np.maximum(values, 0.0)
    first = weather[:, :, :1]
    return first if (weather == first).all() else weather


def _direction(from_vertical: Array, azimuth: Array) -> Array:
    """Return unit vectors as rows of east, north and up."""
    slope = np.radians(from_vertical)
    facing = np.radians(azimuth)
    east = np.sin(slope) * np.sin(facing)
    north = np.sin(slope) * np.cos(facing)
    return np.array([east, north, np.cos(slope)])


def _pvlib() -> Any:
    try:
        return importlib.import_module("pvlib")
    except ImportError:
        raise missing_extra("solar", "sunshine on a tilted plane") from None
