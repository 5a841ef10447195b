import contextlib
import gc
import io
import sys
import warnings
from contextvars import copy_context
from types import SimpleNamespace

import matplotlib as mpl
import pytest

import bayes_heat as bh
from bayes_heat.cli.main import main
from tests.helpers import weather

mpl.use("agg")
gc.set_threshold(100_000, 20, 50)  # compiling makes many lasting objects, which are slow to search for garbage


def pytest_addoption(parser):
    parser.addoption("--no-sampling", action="store_true", help="Fail any test that reaches the sampler.")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"fit", "default_fit"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session", autouse=True)
def sampling_guard(request):
    """Keeps ``make quick`` quick."""
    with pytest.MonkeyPatch.context() as patch:
        if request.config.getoption("--no-sampling"):
            patch.setattr("bayes_heat.inference.samplers.sampler._Run", lambda *_: pytest.fail("Mark this test slow."))
        yield


@pytest.fixture(scope="session")
def spells():
    return bh.hot_spells(weather(trend=0.03), threshold=30, season="06-01:08-31")


@pytest.fixture(scope="session")
def fit(spells):
    return bh.HotSpellModel().fit(spells, random_seed=1)


@pytest.fixture(scope="session")
def default_fit(spells):
    return bh.default_model().fit(spells, random_seed=1)


@pytest.fixture(scope="session")
def cli():
    """Runs the command line in this process, which saves its start-up."""

    def run(*arguments):
        out, err, code = io.StringIO(), io.StringIO(), 0
        with (
            pytest.MonkeyPatch.context() as patch,
            warnings.catch_warnings(),
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
        ):
            patch.setattr(sys, "argv", ["bayes-heat", *map(str, arguments)])
            try:
                copy_context().run(main)
            except SystemExit as stop:
                code = stop.code
        return SimpleNamespace(code=code, out=out.getvalue(), err=err.getvalue())

    return run


@pytest.fixture
def no_compiling(monkeypatch):
    monkeypatch.setattr("bayes_heat.inference.posterior.sample_each", lambda *_: pytest.fail("reached the sampler"))


@pytest.fixture
def file(tmp_path):
    """Writes text or bytes, and gives the path."""

    def write(content, name="a"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write
