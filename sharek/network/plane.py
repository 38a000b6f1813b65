"""The metric plane in which a network's edges and drivers are kept."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY = 0.0818191908426215


def _conformal_latitude(lat: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Its sine and its cosine."""
    phi = np.radians(lat)
    isometric = np.arcsinh(np.tan(phi)) - _ECCENTRICITY * np.arctanh(_ECCENTRICITY * np.sin(phi))
    return np.tanh(isometric), 1 / np.cosh(isometric)


@dataclass(frozen=True)
class Plane:
    """The stereographic projection of WGS 84 about a centre, in metres.

    It keeps angles, so the nearest edge in the plane is the nearest on the ground, at any latitude.
    `sharek._project` is the same formula in SQL, where it costs far less than ST_Transform.
    """

    centre_lon: float
    centre_sin: float
    centre_cos: float
    radius_m: float

    @classmethod
    def about(cls, lon: float, lat: float) -> Self:
        sin, cos = _conformal_latitude(np.array(lat))
        phi = np.radians(lat)
        parallel_m = _EQUATOR_RADIUS_M * np.cos(phi) / np.sqrt(1 - (_ECCENTRICITY * np.sin(phi)) ** 2)
        return cls(lon, float(sin), float(cos), float(parallel_m / cos))

    def project(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        sin, cos = _conformal_latitude(points[:, 1])
        turn = np.radians(points[:, 0] - self.centre_lon)
        scale = 2 * self.radius_m / (1 + self.centre_sin * sin + self.centre_cos * cos * np.cos(turn))
        north = self.centre_cos * sin - self.centre_sin * cos * np.cos(turn)
        return np.column_stack((scale * cos * np.sin(turn), scale * north))
