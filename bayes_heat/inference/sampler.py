"""The one place where posteriors are sampled: nutpie's NUTS, in coordinates that whiten the posterior."""

import contextlib
import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayes_heat._errors import InputError, require_count
from bayes_heat._types import Array

if TYPE_CHECKING:
    import pymc as pm

    from bayes_heat.inference.density import Density

# The posterior and the sampler's statistics, under PyMC's names.
type Draws = tuple[xr.Dataset, xr.Dataset]

_TARGET_ACCEPT, _CAUTIOUS_ACCEPT = 0.85, 0.98
_MOST_PASSES = 20
_MOST_WHITENED = 60
_STATISTICS = {"diverging": "diverging", "energy": "energy", "logp": "lp", "n_steps": "n_steps"}
_STATISTICS |= {"depth": "tree_depth", "maxdepth_reached": "reached_max_treedepth"}


@dataclass(frozen=True)
class Sampling:
    draws: int = 1000
    tune: int = 400
    chains: int = 4
    cores: int | None = None

    def __post_init__(self) -> None:
        for name, least in (("draws", 8), ("tune", 10), ("chains", 1), ("cores", 1)):
            if getattr(self, name) is not None:
                require_count(name, getattr(self, name), least)


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, int(os.environ.get("NUMBA_NUM_THREADS") or cores))


def checked_seed(random_seed: int | np.random.Generator | None) -> int:
    """The given seed, or a fresh one that can be recorded."""
    if random_seed is None or isinstance(random_seed, np.random.Generator):
        return int(np.random.default_rng(random_seed).integers(2**31))
    if not isinstance(random_seed, int | np.integer) or not 0 <= random_seed < 2**63:
        raise InputError(f"The seed must be a whole number from 0 up, not {random_seed!r}.")
    return int(random_seed)


def sample(model: "pm.Model", sampling: Sampling, seed: int) -> Draws:
    (draws,) = sample_each([(model, seed)], sampling)
    return draws


def sample_each(seeded_models: Iterable[tuple["pm.Model", int]], sampling: Sampling) -> Iterator[Draws]:
    """With cores to spare, each model is made ready while the one before it is sampled."""
    running: list[_Chains] = []
    try:
        for model, seed in seeded_models:
            running.append(_Chains(model, sampling, seed))
            if len(running) > (sampling.cores is None and available_cores() > 1):
                yield running[0].finish()
                del running[0]
        for chains in running:
            yield chains.finish()
    except BaseException:
        for chains in running:
            chains.cancel()
        raise


class _Chains:
    """Runs in the background from the moment that it is made."""

    def __init__(self, model: "pm.Model", sampling: Sampling, seed: int) -> None:
        from bayes_heat.inference.density import Density

        self.model, self.sampling, self.seed, self.density = model, sampling, seed, Density(model)
        if self.density(np.zeros(self.density.size))[0] == -math.inf:
            raise InputError(
                "The data are impossible at the centre of the priors. Widen the priors, or check the data."
            )
        if self.density.size <= _MOST_WHITENED:
            _whiten(self.density)
        self._start(_TARGET_ACCEPT)

    def finish(self) -> Draws:
        draws = self._wait()
        if draws[1]["diverging"].any():
            # Few observations leave a curved posterior, which shorter steps can follow.
            self._start(_CAUTIOUS_ACCEPT)
            draws = self._wait()
        return draws

    def cancel(self) -> None:
        with contextlib.suppress(ValueError, RuntimeError):  # it has ended already
            self._run.cancel()

    def _start(self, accept: float) -> None:
        import nutpie

        sampling = self.sampling
        self._run = nutpie.sample(
            _for_nutpie(self.density),
            draws=sampling.draws,
            tune=sampling.tune,
            chains=sampling.chains,
            cores=min(sampling.cores or available_cores(), sampling.chains),
            seed=self.seed,
            target_accept=accept,
            progress_bar=False,
            return_raw_trace=True,
            blocking=False,
        )

    def _wait(self) -> Draws:
        import pyarrow

        chains, draws = self.sampling.chains, self.sampling.draws
        values, statistics = self._run.wait().get_arrow_trace()
        coords = {"chain": np.arange(chains), "draw": np.arange(draws)}
        flat = np.stack([pyarrow.array(chain.column("values")).flatten().to_numpy() for chain in values])
        flat = flat.reshape(chains, -1, self.density.value_count)[:, -draws:]
        kept = {
            ours: (("chain", "draw"), [chain.column(theirs).to_numpy()[-draws:] for chain in statistics])
            for theirs, ours in _STATISTICS.items()
        }
        return _unflatten(flat, self.density, self.model).assign_coords(coords), xr.Dataset(kept, coords)


def _unflatten(flat: Array, density: "Density", model: "pm.Model") -> xr.Dataset:
    variables, start = {}, 0
    for name, shape in density.shapes.items():
        dims = density.dims[name] or tuple(f"{name}_dim_{axis}" for axis in range(len(shape)))
        stop = start + math.prod(shape)
        variables[name] = (("chain", "draw", *dims), flat[..., start:stop].reshape(*flat.shape[:2], *shape).copy())
        start = stop
    used = {dim for dims in density.dims.values() for dim in dims}
    return xr.Dataset(variables, {dim: list(labels) for dim, labels in model.coords.items() if dim in used})


def _whiten(density: "Density") -> None:
    """Centre on the mode, in a basis where the posterior is about a unit ball.

    This is a linear change of coordinates, so it leaves the posterior as it is and only shortens the
    sampler's paths, most of all when terms are nearly collinear.
    """
    from scipy.optimize import minimize

    def loss(z: Array) -> tuple[float, Array]:
        logp, gradient = density(z)
        return -logp, -gradient

    axes = basis = np.eye(density.size)
    # A bound set by the data puts kinks in the density, such as at a slope of zero, where a search can stall.
    nudge = np.random.default_rng(0).normal(size=density.size)
    for step in (1e-3, *[1.0] * _MOST_PASSES):
        with np.errstate(all="ignore"):
            mode = minimize(loss, nudge * step / 2, jac=True, method="BFGS", options={"gtol": 1e-2})
        if mode.fun < loss(0 * nudge)[0]:
            density.move(density.centre + basis @ mode.x, basis)
        # The first pass finds the scales. Later ones span the posterior's own width, which steps over kinks.
        ahead, behind = ([density(sign * step * axis) for axis in axes] for sign in (1, -1))
        if min(logp for logp, _ in ahead + behind) == -math.inf:
            basis = basis / 10
            density.move(density.centre, basis)
            continue
        curvature = np.array([back - front for (_, front), (_, back) in zip(ahead, behind, strict=True)]) / (2 * step)
        sizes, directions = np.linalg.eigh((curvature + curvature.T) / 2)
        basis = basis @ (directions / np.sqrt(np.maximum(np.abs(sizes), 0.02)))
        density.move(density.centre, basis)
        if step == 1 and np.abs(np.log(np.abs(sizes))).max() < 0.7:
            return


def _for_nutpie(density: "Density") -> Any:
    from nutpie.compile_pymc import CompiledPyMCModel

    from bayes_heat.inference.density import expand_function

    # Chains start further apart than the posterior is wide, so that R-hat can tell if they fail to meet.
    reach = 1.0 if density.basis is None else 2.5
    shapes = {"values": (density.value_count,)}
    return CompiledPyMCModel(
        dims={},
        compiled_logp_func=density.function,
        compiled_expand_func=expand_function(),
        initial_point_func=lambda seed: np.random.default_rng(seed).uniform(-reach, reach, density.size),
        shared_data={},
        shared_var_keys={},
        user_data=density.table,
        n_expanded=density.value_count,
        shape_info=(list(shapes), [slice(None)], list(shapes.values())),
        logp_func=density,
        expand_func=None,
        _n_dim=density.size,
        _shapes=shapes,
        _coords={},
    )
