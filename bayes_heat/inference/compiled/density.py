"""A PyMC model's log density and gradient as one C function, compiled once for each shape of graph.

nutpie's own compiler builds its callbacks anew in every process and for every size of data. Here the data
reach the function through a table of addresses and shapes, so the code depends on the graph alone. It is kept
under a fingerprint of that graph, of the libraries and of the processor. On an untried platform, machine code could be
wrong in silence, so its first use compares it with PyMC's own density.
"""

import ctypes
import hashlib
import math
import sys
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import pymc
import pymc as pm
import pytensor
import pytensor.tensor as pt
import scipy
from pymc.initial_point import make_initial_point_expression
from pytensor.compile import Mode, SharedVariable
from pytensor.graph import clone_replace, graph_inputs, rewrite_graph
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort

from bayes_heat.base.types import Array, Tensor
from bayes_heat.inference.compiled.arithmetic import Untranslatable
from bayes_heat.inference.compiled.machine_code import (
    CodeSource,
    Function,
    Verdict,
    cached_function,
    function_from_ir,
    processor,
)
from bayes_heat.inference.compiled.numba_callback import numba_callback
from bayes_heat.inference.compiled.table import BASIS, CENTRE
from bayes_heat.inference.compiled.translation import ENTRY, translated
from bayes_heat.inference.compiled.verification import moves_near_the_start, pymc_density, verify
from bayes_heat.inference.samplers.precision import double_precision

# nutpie's second callback, which asks the first for the variables' values by passing a size of zero.
_EXPAND = """
define i64 @expand(i64 %size, i64 %count, ptr %z, ptr %out, ptr %table) {
  %callback = load ptr, ptr %table
  %status = call i64 %callback(i64 0, ptr %z, ptr %out, ptr null, ptr %table)
  ret i64 %status
}
"""
_REWRITES = ("canonicalize", "stabilize")
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)

_FOLDER = Path(__file__).parent
_COMPILER = (*sorted(_FOLDER.glob("*.py")), _FOLDER / "../../base/vector_math.py", _FOLDER / "../../base/jit.py")


class Density:
    """The density in coordinates ``z``, where the model's unconstrained point is ``centre + basis @ z``."""

    @double_precision()
    def __init__(self, model: pm.Model) -> None:
        free = model.value_vars
        kept = [*model.free_RVs, *model.deterministics]
        outputs = [model.logp(), *model.replace_rvs_by_values(kept)]
        shared = [variable for variable in graph_inputs(outputs) if isinstance(variable, SharedVariable)]
        key = graph_key([*free, *shared], outputs)
        self.function = cached_function(key, lambda: _compile(free, shared, outputs))
        self._call = _PROTOTYPE(self.function.address)

        points = _initial_point(model)
        self._data = [np.array(variable.get_value(), order="C") for variable in shared]
        self.size = sum(point.size for point in points)
        self.table = self._new_table(points)
        self.move(np.concatenate([point.ravel() for point in points]), None)
        self.dims = {variable.name: tuple(model.named_vars_to_dims.get(variable.name, ())) for variable in kept}
        self.shapes = {variable.name: _shape(model, variable) for variable in kept}
        self.value_count = sum(math.prod(shape) for shape in self.shapes.values())
        self._model = model
        self._free_shapes = {variable.name: point.shape for variable, point in zip(free, points, strict=True)}
        self.at_extremes = Verdict(self.function, key, "extremes")
        at_start = Verdict(self.function, key, "start")
        if not at_start.has_passed():
            self.verify(moves_near_the_start(self.size), at_start)

    def verify(self, moves: Array, verdict: Verdict) -> None:
        """Raises ``WrongDensity``, unless this and PyMC's density agree at each row of coordinates."""

        def by_pymc(z: Array) -> float:
            return self._by_pymc(self.centre + (z if self.basis is None else self.basis @ z))

        verify(self, by_pymc, moves)
        verdict.note_pass()

    @cached_property
    @double_precision()
    def _by_pymc(self) -> Callable[[Array], float]:
        return pymc_density(self._model, self._free_shapes)

    def _new_table(self, points: Sequence[Array]) -> Array:
        """In the layout that ``table.py`` describes. ``move`` fills in the addresses of the centre and the basis."""
        entries = [self.function.address, self.size, 0, 0]
        offset = 0
        for point in points:
            entries += [offset, *point.shape]
            offset += point.nbytes
        for array in self._data:
            entries += [array.ctypes.data, *array.shape]
        return np.array(entries)

    def move(self, centre: Array, basis: Array | None) -> None:
        self.centre = centre.copy()
        self.basis = None if basis is None else np.ascontiguousarray(basis)
        self.table[CENTRE] = self.centre.ctypes.data
        self.table[BASIS] = 0 if self.basis is None else self.basis.ctypes.data

    def __call__(self, z: Array) -> tuple[float, Array]:
        """The log density and its gradient; minus infinity and zeros where either is not finite."""
        z = np.ascontiguousarray(z, dtype=float)
        gradient = np.empty(self.size)
        logp = np.empty(1)
        failed = self._call(self.size, z.ctypes.data, gradient.ctypes.data, logp.ctypes.data, self.table.ctypes.data)
        return (-math.inf, np.zeros(self.size)) if failed else (float(logp[0]), gradient)


@cache
def expand_function() -> Function:
    return function_from_ir(_EXPAND, "expand")


def _initial_point(model: pm.Model) -> list[Array]:
    """Each free variable's unconstrained start. It is computed once, so rewriting its graph would only cost time."""
    starts = make_initial_point_expression(
        free_rvs=model.free_RVs,
        rvs_to_transforms=model.rvs_to_transforms,
        initval_strategies=model.rvs_to_initial_values,
        return_transformed=True,
    )
    compute = pytensor.function([], starts, mode=Mode(linker="py", optimizer=None))
    return [np.asarray(start, dtype=float) for start in compute()]


def _shape(model: pm.Model, variable: Tensor) -> tuple[int, ...]:
    dims = model.named_vars_to_dims.get(variable.name, ())
    if len(dims) == variable.ndim:
        return tuple(len(model.coords[dim]) for dim in dims)
    return tuple(variable.shape.eval(mode="FAST_COMPILE").tolist())


def _compile(free: list[Tensor], shared: list[Tensor], outputs: list[Tensor]) -> CodeSource | Any:
    data = [variable.type() for variable in shared]
    logp, *values = clone_replace(outputs, dict(zip(shared, data, strict=True)))
    logp = rewrite_graph(logp, include=_REWRITES)
    density = [logp, *pt.grad(logp, free, disconnected_inputs="ignore")]
    # Rewriting works in place, so it is given a copy.
    plain = rewrite_graph(clone_replace([*density, *values]), include=_REWRITES)
    try:
        return CodeSource(translated(free, data, plain[: len(density)], plain[len(density) :]), ENTRY)
    except Untranslatable:
        return numba_callback(free, data, density, values)


class _ForeignOperation(Exception):
    """An operation from outside PyMC and PyTensor, whose code the library versions do not pin."""


def graph_key(inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> str | None:
    """None if the graph cannot be described fully."""
    config = pytensor.config
    settings = (config.floatX, config.numba__fastmath, config.optimizer_excluding, config.optimizer_including)
    try:
        text = repr((_environment(), settings, _describe_graph(inputs, outputs)))
    except _ForeignOperation:
        return None
    return hashlib.sha256(text.encode()).hexdigest()


@cache
def _environment() -> tuple[Any, ...]:
    versions = [library.__version__ for library in (llvmlite, numba, np, pymc, pytensor, scipy)]
    compiler = [path.read_bytes() for path in _COMPILER]
    tuning = (numba.config.OPT, numba.config.CPU_NAME, numba.config.CPU_FEATURES, numba.config.USING_SVML)
    return (sys.version, sys.platform, processor(), versions, tuning, hashlib.sha256(b"".join(compiler)).hexdigest())


def _describe_graph(inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> list[Any]:
    numbers = {variable: number for number, variable in enumerate(inputs)}
    lines: list[Any] = [repr(variable.type) for variable in inputs]

    def refer(variable: Tensor) -> Any:
        return (repr(variable.type), _describe(variable.data)) if isinstance(variable, Constant) else numbers[variable]

    for node in toposort(outputs, blockers=inputs):
        lines.append((_describe(node.op), [refer(v) for v in node.inputs], [repr(v.type) for v in node.outputs]))
        numbers.update({variable: len(numbers) + index for index, variable in enumerate(node.outputs)})
    return [*lines, [refer(variable) for variable in outputs]]


def _describe(item: Any) -> Any:
    if isinstance(item, np.ndarray):
        return item.dtype.str, item.shape, hashlib.sha256(item.tobytes()).hexdigest()
    if isinstance(item, tuple | list):
        return [_describe(part) for part in item]
    if hasattr(item, "items"):
        return sorted((repr(key), _describe(value)) for key, value in item.items())
    if item is None or isinstance(item, str | int | float | slice | type | np.generic | np.dtype):
        return repr(item)
    kind = type(item)
    is_from_library = kind.__module__.startswith(("pytensor.", "pymc."))
    if not is_from_library or hasattr(item, "fgraph") or "FromFunction" in kind.__name__:
        raise _ForeignOperation
    properties = [_describe(getattr(item, name)) for name in getattr(item, "__props__", ())]
    return kind.__module__, kind.__qualname__, str(item), properties
