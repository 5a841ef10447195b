"""The threads of linear algebra. `make test` allows only one, so these tests start with two."""

import os
import subprocess
import sys

import pytest
import xarray as xr
from threadpoolctl import ThreadpoolController, threadpool_limits

import bayes_heat as bh
from tests.helpers import weather

_THREADS_AFTER_A_COMMAND = """
from bayes_heat.cli.main import main

try:
    main()
finally:
    import scipy.linalg, threadpoolctl
    print({pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"})
"""


def blas_threads():
    return {pool["num_threads"] for pool in ThreadpoolController().select(user_api="blas").info()}


@pytest.mark.slow
def test_the_draws_for_a_seed_do_not_depend_on_the_threads():
    posteriors = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            spells = bh.hot_spells(bh.read(weather(years=100, first=1921), units="C"))
            posteriors.append(bh.LocalClimate().fit(spells, random_seed=1).posterior)
            assert blas_threads() == {threads}
    xr.testing.assert_equal(*posteriors)


def test_the_job_takes_one_thread_and_gives_the_others_back_even_if_it_fails():
    seen = set()
    with threadpool_limits(2):
        with pytest.raises(bh.InputError, match="covariate to hold"):
            bh.analyse(hold={"soi": 0}, log=lambda _: seen.update(blas_threads()))
        assert blas_threads() == {2}
    assert seen == {1}


def test_a_command_takes_one_thread_in_the_libraries_that_load_before_and_after_it_starts():
    command = [sys.executable, "-c", _THREADS_AFTER_A_COMMAND, "--version"]
    done = subprocess.run(command, env=os.environ | {"OPENBLAS_NUM_THREADS": "2"}, capture_output=True, check=True)
    assert done.stdout.decode().splitlines()[-1] == "{1}"
