"""The graph of each component."""

import matplotlib.pyplot as plt
import pytest
from matplotlib.text import Annotation

import bayes_heat as bh

SCREEN = (1280, 720)  # pixels
COMPONENTS = [
    *bh.default_model().components,
    bh.PointProcessGEV(location="~ gmst"),
    bh.GeometricLength(mean="~ gmst"),
    bh.NHPPOccurrence(),
    bh.StretchedRuns(beta="~ gmst"),
]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("component", COMPONENTS, ids=lambda component: type(component).__name__)
def test_every_parameter_is_shown_on_one_screen_with_no_overlap(spells, component):
    ax = component.plot_graph(spells)
    ax.figure.draw_without_rendering()
    nodes = [text for text in ax.texts if not isinstance(text, Annotation)]
    boxes = [node.get_window_extent() for node in nodes]
    shown = {f"{component.slot}.{node.get_text().partition(' ~ ')[0]}" for node in nodes}
    assert shown >= {variable.name for variable in component.build(spells).free_RVs} - {"daily.resample"}
    assert all(ax.figure.bbox.size <= SCREEN)
    assert all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_an_arrow_leads_from_each_parameter_to_what_it_explains(spells):
    ax = bh.LocalClimate(drifts=False, skewed=True, priors={"skew": "Normal(0, 0.1)"}).plot_graph(spells)
    nodes = {text.get_position(): text.get_text() for text in ax.texts if not isinstance(text, Annotation)}
    arrows = {nodes[arrow.xyann]: nodes[arrow.xy] for arrow in ax.texts if isinstance(arrow, Annotation)}
    means = f"contrast ({len(spells.years)} rows)"
    assert arrows == {
        "mean ~ Normal(20, 25)": means,
        "mean:gmst ~ Normal(1.3, 0.7)": means,
        "scatter ~ LogNormal(0, 0.7)": means,
        "skew ~ Normal(0, 0.1)": "skewness (1 row)",
    }
