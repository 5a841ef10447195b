"""The cache of compiled code, tried from new processes."""

import os
import subprocess
import sys

import llvmlite.binding
import numpy as np
import pytest
from scipy import special

import bayes_heat as bh
from bayes_heat.inference.builder import build_model
from bayes_heat.inference.compiled import density
from bayes_heat.inference.compiled.vectorising import STAND_INS
from tests.helpers import weather

FIT = """
import bayes_heat as bh
from bayes_heat.inference.compiled import density
original = density._compile
density._compile = lambda *graph: print("compiled") or original(*graph)
print(bh.PoissonOccurrence().fit(bh.hot_spells(bh.example()), random_seed=1).posterior["occurrence.rate"].sum().item())
"""


def start(cache, script=FIT, **variables):
    environment = os.environ | {"BAYES_HEAT_CACHE": str(cache)} | variables
    return subprocess.Popen([sys.executable, "-c", script], env=environment, stdout=subprocess.PIPE, text=True)


def printed(process):
    words = process.communicate()[0].split()
    assert process.returncode == 0
    return words


@pytest.mark.thorough
def test_draws_are_the_same_with_a_shared_a_damaged_and_an_unwritable_cache(tmp_path):
    (tmp_path / "file").touch()
    racing = [start(tmp_path), start(tmp_path), start(tmp_path / "file" / "cache")]
    (total,) = {printed(process)[-1] for process in racing}
    assert printed(start(tmp_path)) == [total]
    (entry,) = (path for path in (tmp_path / "compiled").iterdir() if not path.suffix)
    entry.write_bytes(entry.read_bytes()[:-100])
    assert printed(start(tmp_path)) == ["compiled", total]


def test_the_default_model_is_kept_on_disk_and_serves_another_station(fit, monkeypatch):
    monkeypatch.setattr(density, "_compile", lambda *_: pytest.fail("compiled again"))
    monkeypatch.setattr("bayes_heat.inference.compiled.machine_code._loaded", {})
    other = bh.hot_spells(weather(55, seed=3), threshold=30, season="06-01:08-31")
    assert bh.HotSpellModel().fit(other, random_seed=1).summary()["r_hat"].max() < 1.01


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["abaurrea2007", "day_night", "furrer2010_trend", "grace2015", "kysely2002"])
def test_every_ready_model_has_code_that_can_be_kept(name):
    spells = bh.hot_spells(bh.example(), years="1991:")
    for component in bh.read_model(name).model.components:
        owner = density.Density(build_model([component.prepare(spells)], merged=True)).function.owner
        assert isinstance(owner, llvmlite.binding.ExecutionEngine), component.slot  # linked from object code


@pytest.mark.thorough
def test_the_gradient_follows_the_bound_on_the_shape(spells):
    compiled = density.Density(build_model([bh.DailyAutoregression().prepare(spells)], merged=True))
    for point in np.random.default_rng(0).normal(0, 0.5, (20, compiled.size)):
        slopes = [(compiled(point + step)[0] - compiled(point - step)[0]) / 2e-5 for step in np.eye(len(point)) * 1e-5]
        np.testing.assert_allclose(compiled(point)[1], slopes, rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize("component", bh.HotSpellModel().components, ids=lambda component: component.slot)
def test_the_rewritten_code_gives_pymcs_own_density(component, spells):
    model = build_model([component.prepare(spells)], merged=True)
    compiled, logp = density.Density(model), model.compile_logp(mode="FAST_COMPILE")
    for point in np.random.default_rng(0).normal(0, 0.5, (5, compiled.size)):
        named = {v.name: x for v, x in zip(model.value_vars, compiled.centre + point, strict=True)}
        assert compiled(point)[0] == pytest.approx(logp(named), rel=1e-11)


def test_the_stand_ins_for_the_error_function_match_scipy_to_the_edges():
    points = np.r_[np.linspace(-8, 26, 3000), 0, 40, -40, np.inf, -np.inf, np.nan]
    np.testing.assert_allclose([STAND_INS["erfc"](x) for x in points], special.erfc(points), rtol=2e-13)
    shares = np.r_[np.geomspace(1e-300, 1, 1500), np.linspace(0, 2, 1501), -1, 3, np.nan]
    np.testing.assert_allclose([STAND_INS["erfcinv"](x) for x in shares], special.erfcinv(shares), rtol=0, atol=5e-12)


def test_the_stand_in_for_the_gamma_function_matches_scipy_and_has_no_value_between_negative_whole_numbers():
    points = np.r_[np.geomspace(1e-300, 1e300, 1500), np.linspace(0.01, 30, 3000), np.arange(-3, 400), np.inf, np.nan]
    lgamma = STAND_INS["lgamma_of_positive"]
    np.testing.assert_allclose([lgamma(x) for x in points], special.gammaln(points), rtol=2e-13, atol=2e-13)
    assert np.isnan(lgamma(-0.5))


@pytest.mark.parametrize("name", [name for name in STAND_INS if not name.startswith(("erfc", "lgamma"))])
def test_the_stand_ins_match_numpy_to_the_edges(name):
    sizes = np.r_[0, np.geomspace(1e-300, 690, 1500), np.linspace(0.001, 3, 1500), 800, 1e300, np.inf, np.nan]
    points, exact = np.r_[sizes, -sizes, -1], getattr(np, name.removeprefix("llvm.").removesuffix(".f64"))
    with np.errstate(all="ignore"):
        np.testing.assert_allclose([STAND_INS[name](x) for x in points], exact(points), rtol=2e-13)


# Nothing is fitted until the second process has ended, so any entry in the cache is its work.
FIT_AFTER_SECOND_PROCESS = """
import subprocess
import bayes_heat as bh
from bayes_heat.inference.compiled import density
from bayes_heat.inference.compiled.compile_ahead import compiling_ahead
from bayes_heat.inference.compiled.machine_code import on_compile

parts, spells = [bh.GeometricLength(), bh.PoissonOccurrence()], bh.hot_spells(bh.example())
started, popen = [], subprocess.Popen
subprocess.Popen = lambda *command, **options: started.append(popen(*command, **options)) or started[-1]
with compiling_ahead(parts, spells, cores=2):
    on_compile.get()()
    assert started[-1].wait(timeout=600) == 0
original = density._compile
density._compile = lambda *graph: print("compiled") or original(*graph)
for part in parts:
    print(part.fit(spells, random_seed=1).posterior.to_dataarray().sum().item())
"""


@pytest.mark.thorough
def test_two_processes_compile_what_one_would(tmp_path):
    spells = bh.hot_spells(bh.example())
    here = [part.fit(spells, random_seed=1).posterior for part in (bh.GeometricLength(), bh.PoissonOccurrence())]
    words = printed(start(tmp_path, FIT_AFTER_SECOND_PROCESS))
    assert "compiled" not in words
    assert words == [str(posterior.to_dataarray().sum().item()) for posterior in here]


@pytest.mark.thorough
def test_a_read_only_home_and_damaged_library_caches_change_no_draw(tmp_path):
    (tmp_path / "home").touch()
    places = {"HOME": str(tmp_path / "home"), "NUMBA_CACHE_DIR": str(tmp_path / "numba"), "PYTENSOR_FLAGS": ""}
    script = FIT.replace("PoissonOccurrence", "NegativeBinomialLength").replace("occurrence.rate", "length.mean")
    expected = printed(start(tmp_path, script, **places))  # its graph goes through PyTensor's numba backend
    entries = [path for path in tmp_path.rglob("*") if path.suffix in (".nbi", ".nbc") or len(path.name) == 64]
    assert {path.relative_to(tmp_path).parts[0] for path in entries} == {"compiled", "numba", "pytensor"}
    for path in entries:
        path.write_bytes(path.read_bytes()[:40])
    assert printed(start(tmp_path, script, **places))[-1] == expected[-1]
