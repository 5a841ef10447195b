"""Rewrites a compiled density so that its loops over observations take several at a time.

Calls to the C library's elementary functions prevent that, and took half of the sampler's time. They are replaced by
arithmetic, and the whole is inlined and optimised again.
"""

import math
from collections.abc import Callable
from functools import cache

import llvmlite.binding as llvm
import numba
import numpy as np

from bayes_heat.base import vector_math
from bayes_heat.base.jit import inline


@inline
def _exp(x: float) -> float:
    return vector_math.exp(x) if abs(x) <= vector_math.MAX_POWER else 0.0 if x < 0 else x * math.inf


@inline
def _log(x: float) -> float:
    edge = -math.inf if x == 0 else x if x > 0 else math.nan
    return vector_math.log(x) if (x > 0) & (x < math.inf) else edge


@inline
def _log1p(x: float) -> float:
    rounded = 1 + x
    lost = (x - (rounded - 1)) / rounded  # what rounding 1 + x takes from the log
    return _log(rounded) + (lost if abs(lost) < 1 else 0.0)


@inline
def _expm1(x: float) -> float:
    series = x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))
    return series if abs(x) < 0.005 else _exp(x) - 1


@inline
def _tanh(x: float) -> float:
    fall = _expm1(-2 * abs(x))
    return math.copysign(fall / (fall + 2), x)


@inline
def _erfc(x: float) -> float:
    edge = 0.0 if x > 0 else 2.0 if x < 0 else math.nan
    return vector_math.erfc(x) if x * x <= vector_math.MAX_POWER else edge


@inline
def _erfcinv(x: float) -> float:
    edge = math.inf if x == 0 else -math.inf if x == 2 else math.nan
    return vector_math.erfcinv(x) if (x > 0) & (x < 2) else edge


@inline
def _lgamma_of_positive(x: float) -> float:
    edge = math.inf if x == np.floor(x) else math.nan
    return vector_math.lgamma(x) if (x > 0) & (x < math.inf) else edge


STAND_INS = {
    "llvm.exp.f64": _exp,
    "llvm.log.f64": _log,
    "log1p": _log1p,
    "expm1": _expm1,
    "tanh": _tanh,
    "erfc": _erfc,
    "erfcinv": _erfcinv,
    "lgamma_of_positive": _lgamma_of_positive,
}


def with_own_maths(source: str) -> llvm.ModuleRef:
    """The module of this LLVM text, with the ``STAND_INS`` in place of the C library's functions."""
    used = [name for name in STAND_INS if f"@{name}(" in source]
    for name in used:
        source = source.replace(f"@{name}(", f"@own.{name}(")
    module = llvm.parse_assembly(source)
    for name in used:
        module.link_in(llvm.parse_assembly(_definition(name)))
    return module


def optimise(module: llvm.ModuleRef, machine: llvm.TargetMachine) -> None:
    for function in module.functions:
        if any(part in function.name for part in ("own.", "vectorising", "numba_composite")):
            function.add_function_attribute("alwaysinline")
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = True
    options.loop_interleaving = options.loop_unrolling = False
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)


@cache
def _definition(name: str) -> str:
    function: Callable[[float], float] = STAND_INS[name].py_func
    compiled = numba.cfunc("float64(float64)", fastmath={"contract"}, error_model="numpy")(function)
    return compiled.inspect_llvm().replace(f"@{compiled.native_name}(", f"@own.{name}(").replace("noinline", "nounwind")
