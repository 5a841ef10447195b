"""PyTensor's operations on single numbers, as LLVM instructions. Every number is a double, and truth is 0 or 1."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from llvmlite import ir
from pytensor import scalar
from pytensor.scalar import math as special

from bayes_heat.inference.compiled.machine_code import has_symbol
from bayes_heat.inference.compiled.vectorising import STAND_INS

DOUBLE = ir.DoubleType()
_LOGIC = (scalar.AND, scalar.OR, scalar.Invert)
_COMPARISONS = {scalar.LT: "<", scalar.LE: "<=", scalar.GT: ">", scalar.GE: ">=", scalar.EQ: "=="}
_FUNCTIONS = {
    scalar.Abs: "llvm.fabs.f64",
    scalar.Sqrt: "llvm.sqrt.f64",
    scalar.Exp: "llvm.exp.f64",
    scalar.Log: "llvm.log.f64",
    scalar.Pow: "llvm.pow.f64",
    scalar.Log1p: "log1p",
    scalar.Expm1: "expm1",
    scalar.Tanh: "tanh",
    scalar.ArcSin: "asin",
    scalar.Sin: "sin",
    scalar.Cos: "cos",
    scalar.Cosh: "cosh",
    scalar.Sinh: "sinh",
    special.Erf: "erf",
    special.Erfc: "erfc",
    special.Erfcinv: "erfcinv",
    # Its derivative cannot be translated, so it only ever takes counts and the settings of priors.
    special.GammaLn: "lgamma_of_positive",
}


class Untranslatable(Exception):
    """The graph holds something that only PyTensor's own backend can compile."""


def number(value: float) -> ir.Constant:
    return ir.Constant(DOUBLE, float(value))


class Arithmetic:
    """Writes at the place where its builder stands."""

    def __init__(self, builder: ir.IRBuilder) -> None:
        self.builder = builder
        fused = ("contract",)  # lets LLVM fuse a multiplication with an addition
        self.add = lambda *terms: reduce(lambda a, b: builder.fadd(a, b, flags=fused), terms)
        self.multiply = lambda *factors: reduce(lambda a, b: builder.fmul(a, b, flags=fused), factors)
        self._written: dict[type, Callable[..., ir.Value]] = {
            scalar.Add: self.add,
            scalar.Mul: self.multiply,
            scalar.Sub: lambda a, b: builder.fsub(a, b, flags=fused),
            scalar.TrueDiv: builder.fdiv,
            scalar.Neg: builder.fneg,
            scalar.Sqr: lambda a: self.multiply(a, a),
            scalar.Reciprocal: lambda a: builder.fdiv(number(1), a),
            scalar.Identity: lambda a: a,
            scalar.Second: lambda _, b: b,
            scalar.Switch: self.choose,
            scalar.Maximum: self.larger,
            scalar.Minimum: self.smaller,
            scalar.Clip: lambda a, low, high: self.smaller(self.larger(a, low), high),
            scalar.Sign: lambda a: builder.fsub(self.compare(">", a, number(0)), self.compare("<", a, number(0))),
            scalar.NEQ: lambda a, b: builder.uitofp(builder.fcmp_unordered("!=", a, b), DOUBLE),
            scalar.IsNan: lambda a: builder.uitofp(builder.fcmp_unordered("uno", a, a), DOUBLE),
            scalar.IsInf: lambda a: self.compare("==", self.call("llvm.fabs.f64", a), number(math.inf)),
            scalar.AND: lambda *truths: builder.uitofp(reduce(builder.and_, map(self.holds, truths)), DOUBLE),
            scalar.OR: lambda *truths: builder.uitofp(reduce(builder.or_, map(self.holds, truths)), DOUBLE),
            scalar.Invert: lambda a: self.compare("==", a, number(0)),
            special.Sigmoid: self._sigmoid,
            special.Softplus: self._softplus,
            special.Log1mexp: self._log1mexp,
        }

    def apply(self, node: Any, arguments: Sequence[ir.Value]) -> ir.Value:
        """For an elementwise node, at one element."""
        kind = type(node.op.scalar_op)
        input_dtypes = [variable.dtype for variable in node.inputs]
        if kind in _LOGIC and set(input_dtypes) != {"bool"}:  # on whole numbers, these work bit by bit
            raise Untranslatable(node)
        if kind is scalar.Cast:
            return self._cast(arguments[0], input_dtypes[0], node.outputs[0].dtype)
        if kind in _COMPARISONS:
            return self.compare(_COMPARISONS[kind], *arguments)
        if kind in _FUNCTIONS:
            return self.call(_FUNCTIONS[kind], *arguments)
        if kind not in self._written:
            raise Untranslatable(node)
        value = self._written[kind](*arguments)
        return self._cast(value, "float64", "bool") if node.outputs[0].dtype == "bool" else value

    def holds(self, truth: ir.Value) -> ir.Value:
        return self.builder.fcmp_unordered("!=", truth, number(0))

    def choose(self, truth: ir.Value, if_true: ir.Value, if_false: ir.Value) -> ir.Value:
        return self.builder.select(self.holds(truth), if_true, if_false)

    def compare(self, sign: str, a: ir.Value, b: ir.Value) -> ir.Value:
        return self.builder.uitofp(self.builder.fcmp_ordered(sign, a, b), DOUBLE)

    def larger(self, a: ir.Value, b: ir.Value) -> ir.Value:
        return self._first_if(">", a, b)

    def smaller(self, a: ir.Value, b: ir.Value) -> ir.Value:
        return self._first_if("<", a, b)

    def call(self, name: str, *arguments: ir.Value) -> ir.Value:
        module = self.builder.module
        if name not in module.globals:
            if not name.startswith("llvm.") and name not in STAND_INS and not has_symbol(name):
                raise Untranslatable(name)
            function = ir.Function(module, ir.FunctionType(DOUBLE, [DOUBLE] * len(arguments)), name)
            function.attributes.add("readnone")
            function.attributes.add("nounwind")
        return self.builder.call(module.globals[name], arguments)

    def _first_if(self, sign: str, a: ir.Value, b: ir.Value) -> ir.Value:
        """NaN if either is, as in NumPy."""
        builder = self.builder
        take_first = builder.or_(builder.fcmp_ordered(sign, a, b), builder.fcmp_unordered("uno", a, a))
        return builder.select(take_first, a, b)

    def _cast(self, value: ir.Value, from_dtype: str, to_dtype: str) -> ir.Value:
        if to_dtype == "bool":
            return self.builder.uitofp(self.holds(value), DOUBLE)
        return self.call("llvm.trunc.f64", value) if "float" in from_dtype and "int" in to_dtype else value

    def _sigmoid(self, a: ir.Value) -> ir.Value:
        return self.builder.fdiv(number(1), self.add(number(1), self.call("llvm.exp.f64", self.builder.fneg(a))))

    def _softplus(self, a: ir.Value) -> ir.Value:
        """log(1 + exp(a)), in the form that cannot overflow."""
        rest = self.call("llvm.exp.f64", self.builder.fneg(self.call("llvm.fabs.f64", a)))
        return self.add(self.larger(a, number(0)), self.call("log1p", rest))

    def _log1mexp(self, a: ir.Value) -> ir.Value:
        """log(1 - exp(a)). Each form is exact on its own side of log(1/2)."""
        far = self.call("log1p", self.builder.fneg(self.call("llvm.exp.f64", a)))
        near = self.call("llvm.log.f64", self.builder.fneg(self.call("expm1", a)))
        return self.choose(self.compare("<", a, number(math.log(0.5))), far, near)
