"""Distances on the Earth."""

from typing import Any

import numpy as np

from bayes_heat.base.types import Array

EARTH_RADIUS = 6371.0  # km


def unit_vectors(lat: Any, lon: Any) -> Array:
    """The last axis holds x, y and z."""
    lat, lon = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def distance(lat: Any, lon: Any, to_lat: Any, to_lon: Any) -> Array:
    """The great-circle distance, in km."""
    start = unit_vectors(lat, lon)
    end = unit_vectors(to_lat, to_lon)
    # For many pairs, one coordinate at a time is several times as fast as ``np.linalg.norm``.
    chord = np.sqrt(sum((start[..., axis] - end[..., axis]) ** 2 for axis in range(3)))
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / 2, 1))
