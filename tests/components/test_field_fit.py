"""What a saved field fit does with no further sampling."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import bayes_heat as bh
from bayes_heat.spatial.fields import field_statistics, maps, storage


@pytest.fixture(scope="module")
def fit():
    return bh.load(Path(__file__).parents[1] / "promises" / "fits" / "field-v1.nc")


@pytest.mark.parametrize("divergences", [0, 1])
def test_a_map_says_whether_the_fit_has_not_converged(fit, divergences):
    status = fit.status.assign(divergences=divergences, max_r_hat=1.0, min_ess_bulk=1000)
    ax = replace(fit, status=status).plot(Figure().subplots())
    assert any("not converged" in text.get_text() for text in ax.texts) == bool(divergences)


def test_each_map_is_the_same_alone(fit):
    for name, expected in fit.maps().to_xarray().items():
        np.testing.assert_array_equal(maps.one_map(fit, name).to_xarray()[name], expected)


def test_a_plot_computes_only_its_own_map(fit, monkeypatch):
    monkeypatch.delattr(field_statistics, "quartile_maps")
    monkeypatch.delattr(maps, "site_rates")
    assert fit.plot(Figure().subplots(), name="shape").get_title("left") == "Shape"
    with pytest.raises(bh.InputError, match="shape"):
        fit.plot(name="shap")


@pytest.mark.parametrize("older_file", [False, True])
def test_the_kept_day_of_a_run_is_saved(fit, older_file):
    daily = replace(fit.data.field, spacing="daily")
    data = replace(fit.data, field=daily, description="first excesses over p80", kept_day="first")
    groups = storage.field_fit_to_groups(replace(fit, _plan=replace(fit._plan, data=data)))
    if older_file:
        settings = json.loads(groups["extremes"].attrs["settings"])
        del settings["kept_day"]
        groups["extremes"].attrs["settings"] = json.dumps(settings)
    plan, _, _ = storage.field_fit_parts(fit.model, groups, 1)
    assert plan.data.kept_day == "first"


@pytest.mark.parametrize("dimension", ["location", "scale", "quantile", "draw"])
@pytest.mark.slow
def test_the_dimension_of_the_sites_may_have_any_name(dimension, tmp_path):
    rng, years = np.random.default_rng(0), np.arange(1961, 2001)
    coords = {
        "time": years,
        dimension: list("abcd"),
        "lat": (dimension, np.arange(4.0)),
        "lon": (dimension, np.ones(4)),
    }
    maxima = xr.DataArray(rng.gumbel(35, 1.5, (40, 4)), coords, ("time", dimension), "txx", {"units": "degC"})
    bh.analyse_map(maxima, seed=1).save(tmp_path)
    maps = bh.load(tmp_path / "fit.nc").maps().to_xarray()
    assert maps["location"].shape == (3, 4) and list(maps[maps["location"].dims[1]].values) == list("abcd")
