"""Maps of a region's sites."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from bayes_heat.base.errors import InputError
from bayes_heat.base.plot_style import GREY, axes
from bayes_heat.spatial.fields.plots import finish_map

_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
_LEAST_FILLED = 0.15  # of a lattice, for sites on it to be drawn as cells


def plot_sites(
    table: pd.DataFrame, column: str, label: str, limits: tuple[float, float], warnings: list[str], ax: Axes | None
) -> Axes:
    table = table.dropna(subset=["lat", "lon", column])
    if table.empty:
        raise InputError("A map needs the places of the sites. Give them with site_table=.")
    ax, points = axes(ax), table[["lon", "lat"]].to_numpy()
    if (cell := _cell_size(points)) is None:
        marks = ax.scatter(
            points[:, 0], points[:, 1], s=np.clip(4000 / len(points), 6, 70), edgecolors=GREY, linewidths=0.4
        )
    else:
        marks = ax.add_collection(
            PolyCollection(list(points[:, None] + _CORNERS * cell), edgecolors="face", linewidths=0.2)
        )  # type: ignore[assignment]
        ax.autoscale_view()
    marks.set(array=table[column].to_numpy(), cmap="YlOrRd", clim=limits, rasterized=True)
    ax.figure.colorbar(marks, ax=ax, shrink=0.85).set_label(label)
    return finish_map(ax, points[:, 1], warnings)


def _cell_size(points: np.ndarray) -> np.ndarray | None:
    """In longitude and latitude, if the points lie on a lattice."""
    lines = [np.unique(axis.round(4)) for axis in points.T]
    if min(map(len, lines)) < 2 or len(points) < 2 * max(map(len, lines)):
        return None
    size = np.array([np.diff(line).min() for line in lines])
    return size if len(points) >= _LEAST_FILLED * np.prod(np.ptp(points, axis=0) / size + 1) else None
