"""Writes a density's callback straight in LLVM.

PyTensor's numba backend compiles each operation as a function of its own, which takes up to a minute for one
component. Most densities are only arithmetic on single numbers and columns, with sums, and those take a moment here.
A ``_LoopPlan`` orders such a graph into as few loops over rows as its sums allow.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from llvmlite import ir
from pymc.logprob.utils import CheckParameterValue
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort
from pytensor.tensor.basic import Alloc, MakeVector, ScalarFromTensor, TensorFromScalar
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.math import All, Max, Sum
from pytensor.tensor.shape import Shape, SpecifyShape
from pytensor.tensor.subtensor import Subtensor

from bayes_heat.base.types import Tensor
from bayes_heat.inference.compiled.arithmetic import DOUBLE, Arithmetic, Untranslatable, number
from bayes_heat.inference.compiled.table import BASIS, CENTRE, FAILED, NOT_FINITE, table_indices

ENTRY = "callback"
_INT64 = ir.IntType(64)
_DOUBLES = DOUBLE.as_pointer()
_STORED_AS = {"float64": DOUBLE, "int64": _INT64, "int32": ir.IntType(32)}
_INITIAL_TOTAL = {Sum: 0.0, Max: -math.inf, All: 0.0}
_BYTES_IN_A_DOUBLE = 8

_REDUCTIONS = (Sum, Max, All)
# At one element, each of these gives its first input.
_COPIES = (DimShuffle, ScalarFromTensor, TensorFromScalar, SpecifyShape, Alloc, Subtensor)
_TRANSLATABLE = (Elemwise, CheckParameterValue, MakeVector, Shape, *_REDUCTIONS, *_COPIES)


def translated(
    free: Sequence[Tensor], data: Sequence[Tensor], density: Sequence[Tensor], values: Sequence[Tensor]
) -> str:
    """``density`` is the log density, followed by its gradient. The callback is that of ``numba_callback``."""
    if any(variable.ndim for variable in free) or any(v.ndim > 1 or v.dtype not in _STORED_AS for v in data):
        raise Untranslatable
    module = ir.Module()
    signature = ir.FunctionType(_INT64, [_INT64, _DOUBLES, _DOUBLES, _DOUBLES, _INT64.as_pointer()])
    function = ir.Function(module, signature, ENTRY)
    wanted, z, out, logp, table = function.args
    builder = ir.IRBuilder(function.append_basic_block())
    code = _Code(builder, table, table_indices([*free, *data]))
    size = len(free)

    moved = code.times_basis([code.load(z, index) for index in range(size)], transposed=False)
    centre = code.address(CENTRE, DOUBLE)
    point = {v: builder.fadd(code.load(centre, index), moved[index]) for index, v in enumerate(free)}
    with builder.if_then(builder.icmp_signed("==", wanted, _INT64(0))):  # a size of zero asks for the values
        code.store_all(code.evaluate(point, data, values), out)
        builder.ret(_INT64(0))
    total, *gradient = code.evaluate(point, data, density)
    gradient = code.times_basis(gradient, transposed=True)
    code.store_all([total], logp)
    code.store_all(gradient, out)
    magnitude = code.arithmetic.call("llvm.fabs.f64", code.arithmetic.add(total, *gradient))
    is_finite = builder.fcmp_ordered("<", magnitude, number(math.inf))
    builder.ret(builder.select(is_finite, _INT64(0), _INT64(NOT_FINITE)))
    return str(module)


def _is_single(variable: Tensor) -> bool:
    """A column that is known to have one row counts as a single number."""
    return all(size == 1 for size in getattr(variable.type, "shape", ()))


def _is_list(variable: Tensor) -> bool:
    """A few single numbers side by side, which can only be reduced."""
    return not _is_single(variable) and variable.owner is not None and type(variable.owner.op) is MakeVector


def _is_column(variable: Tensor) -> bool:
    return not _is_single(variable) and not _is_list(variable)


@dataclass
class _Loop:
    """It runs over the rows of the input ``like``, computes the nodes of its ``body``, and ends in ``reductions``."""

    like: Tensor
    reductions: list[Any] = field(default_factory=list)
    body: list[Any] = field(default_factory=list)


class _LoopPlan:
    """``steps`` holds nodes of single numbers, and loops. A column in ``kept`` is also needed by a later loop."""

    def __init__(self, inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> None:
        self._nodes = list(toposort(outputs, blockers=inputs))
        self._same_length: dict[Tensor, Tensor] = {}
        if not all(map(_is_single, outputs)):
            raise Untranslatable(outputs)
        for node in self._nodes:
            self._admit(node)
        self.steps: list[Any] = []
        self.kept: set[Tensor] = set()
        self._computed: set[Any] = set()
        for nodes in self._stages():
            self.steps += self._loops([node for node in nodes if _needs_loop(node)])
            self.steps += [node for node in nodes if not _needs_loop(node) and not _is_column(node.outputs[0])]

    def like(self, column: Tensor) -> Tensor:
        """The input that stands for all columns of this length."""
        while column in self._same_length:
            column = self._same_length[column]
        return column

    def _admit(self, node: Any) -> None:
        """Refuse a node that cannot be translated, and note which of its columns have the same length."""
        if _is_untranslatable(node):
            raise Untranslatable(node)
        output = node.outputs[0]
        if _is_column(output):
            columns = filter(_is_column, node.inputs)
            first, *others = (self.like(column) for column in [*columns, *_measured(node)])
            self._same_length |= {column: first for column in (output, *others) if column is not first}

    def _stages(self) -> list[list[Any]]:
        """A node's stage is the number of loops that must end, one after another, before it is known."""
        stage_of: dict[Tensor, int] = {}
        stages: list[list[Any]] = [[]]
        for node in self._nodes:
            stage = max((stage_of.get(variable, 0) for variable in node.inputs), default=0)
            if _needs_loop(node):
                stage += 1
            stage_of[node.outputs[0]] = stage
            if stage == len(stages):
                stages.append([])
            stages[stage].append(node)
        return stages

    def _loops(self, reductions: list[Any]) -> list[_Loop]:
        loops: dict[Tensor, _Loop] = {}
        for node in reductions:
            like = self.like(node.inputs[0])
            loops.setdefault(like, _Loop(like)).reductions.append(node)
        for loop in loops.values():
            needed = {node.inputs[0] for node in loop.reductions}
            for node in reversed(self._nodes):
                if node.outputs[0] not in needed:
                    continue
                if node in self._computed:
                    self.kept.add(node.outputs[0])
                else:
                    loop.body.insert(0, node)
                    needed.update(filter(_is_column, node.inputs))
            self._computed.update(loop.body)
        return list(loops.values())


def _is_untranslatable(node: Any) -> bool:
    kind = type(node.op)
    output = node.outputs[0]
    columns = list(filter(_is_column, node.inputs))
    return bool(
        kind not in _TRANSLATABLE
        or len(node.outputs) > 1
        or not all(map(_is_real_scalar_or_vector, (*node.inputs, output)))
        or any(isinstance(column, Constant) for column in columns)
        or (kind not in _REDUCTIONS and any(map(_is_list, node.inputs)))
        or (kind in (*_REDUCTIONS, Shape) and not _is_single(output))
        or (kind in _COPIES and columns and _is_single(output))
        or (kind is Shape and not columns)
        or (kind is Subtensor and (columns or output.ndim))
        or (kind is CheckParameterValue and not node.op.can_be_replaced_by_ninf)
    )


def _is_real_scalar_or_vector(variable: Tensor) -> bool:
    is_real = hasattr(variable.type, "dtype") and "complex" not in variable.type.dtype
    return is_real and getattr(variable.type, "ndim", 0) <= 1


def _needs_loop(node: Any) -> bool:
    return type(node.op) in _REDUCTIONS and _is_column(node.inputs[0])


def _measured(node: Any) -> list[Tensor]:
    """For a node that repeats a number, the column whose length it takes."""
    if type(node.op) is not Alloc:
        return []
    source = node.inputs[1].owner
    while source is not None and type(source.op) in _COPIES:
        source = source.inputs[0].owner
    if source is None or type(source.op) is not Shape:
        raise Untranslatable(node)
    return [source.inputs[0]]


class _Code:
    """The body of the callback, as it is being written."""

    def __init__(self, builder: ir.IRBuilder, table: ir.Value, indices: Mapping[Tensor, int]) -> None:
        self.builder = builder
        self.arithmetic = Arithmetic(builder)
        self._table = table
        self._indices = indices
        self._allocate = ir.Function(builder.module, ir.FunctionType(_DOUBLES, [_INT64]), "malloc")
        self._release = ir.Function(builder.module, ir.FunctionType(ir.VoidType(), [_DOUBLES]), "free")

    def load(self, array: ir.Value, index: int | ir.Value) -> ir.Value:
        return self.builder.load(self._element(array, index))

    def store_all(self, values: Sequence[ir.Value], array: ir.Value) -> None:
        for index, value in enumerate(values):
            self.builder.store(value, self._element(array, index))

    def address(self, index: int, kind: ir.Type) -> ir.Value:
        return self.builder.inttoptr(self.load(self._table, index), kind.as_pointer())

    def times_basis(self, vector: Sequence[ir.Value], *, transposed: bool) -> list[ir.Value]:
        """With no basis in the table, the vector stays as it is."""
        builder = self.builder
        size = _INT64(len(vector))
        original = self._variables(len(vector))
        product = self._variables(len(vector))
        for array in (original, product):
            self.store_all(vector, array)
        with builder.if_then(builder.icmp_signed("!=", self.load(self._table, BASIS), _INT64(0))):
            basis = self.address(BASIS, DOUBLE)
            self.store_all([number(0)] * len(vector), product)
            with self._counting(size) as row, self._counting(size) as column:
                entry = self.load(basis, builder.add(builder.mul(row, size), column))
                target, source = (column, row) if transposed else (row, column)
                self._accumulate(Sum, self._element(product, target), builder.fmul(entry, self.load(original, source)))
        return [self.load(product, index) for index in range(len(vector))]

    def evaluate(
        self, point: Mapping[Tensor, ir.Value], data: Sequence[Tensor], outputs: Sequence[Tensor]
    ) -> list[Any]:
        builder = self.builder
        plan = _LoopPlan([*point, *data], outputs)
        arrays = {variable: self.address(self._indices[variable], _STORED_AS[variable.dtype]) for variable in data}
        computed = dict(point)
        for variable in filter(_is_single, data):
            computed[variable] = self._as_double(self.load(arrays[variable], 0))
        for column in filter(_is_column, data):
            with builder.if_then(builder.icmp_signed("!=", self._length(column), self._length(plan.like(column)))):
                builder.ret(_INT64(FAILED))
        in_loops = [node.outputs[0] for step in plan.steps if isinstance(step, _Loop) for node in step.body]
        kept = [column for column in in_loops if column in plan.kept]  # in a fixed order, so the code never varies
        for column in kept:
            size = builder.mul(self._length(plan.like(column)), _INT64(_BYTES_IN_A_DOUBLE))
            arrays[column] = builder.call(self._allocate, [size])
        for step in plan.steps:
            if isinstance(step, _Loop):
                computed |= self._run(step, computed, arrays)
            elif type(step.op) is Shape:
                computed[step.outputs[0]] = self._as_double(self._length(plan.like(step.inputs[0])))
            else:
                computed[step.outputs[0]] = self._compute(
                    step, [_value(variable, computed) for variable in step.inputs]
                )
        for column in kept:
            builder.call(self._release, [arrays[column]])
        return [_value(variable, computed) for variable in outputs]

    def _run(self, loop: _Loop, computed: Mapping[Tensor, Any], arrays: Mapping[Tensor, ir.Value]) -> dict[Tensor, Any]:
        totals = [self._total(type(node.op)) for node in loop.reductions]
        with self._counting(self._length(loop.like)) as row:
            in_row = dict(computed)

            def value(variable: Tensor) -> ir.Value:
                if _is_column(variable) and variable not in in_row:
                    in_row[variable] = self._as_double(self.load(arrays[variable], row))
                return _value(variable, in_row)

            for node in loop.body:
                column = node.outputs[0]
                in_row[column] = self._compute(node, list(map(value, node.inputs)))
                if column in arrays:
                    self.builder.store(in_row[column], self._element(arrays[column], row))
            for node, total in zip(loop.reductions, totals, strict=True):
                self._accumulate(type(node.op), total, value(node.inputs[0]))
        return {
            node.outputs[0]: self._result(type(node.op), total)
            for node, total in zip(loop.reductions, totals, strict=True)
        }

    def _compute(self, node: Any, arguments: list[Any]) -> Any:
        kind = type(node.op)
        if kind is Elemwise:
            return self.arithmetic.apply(node, arguments)
        if kind is CheckParameterValue:
            value, *conditions = arguments
            for condition in conditions:
                value = self.arithmetic.choose(condition, value, number(-math.inf))
            return value
        if kind is MakeVector and len(arguments) != 1:
            return arguments
        if kind in _REDUCTIONS:
            total = self._total(kind)
            terms = arguments[0] if isinstance(arguments[0], list) else arguments
            for term in terms:
                self._accumulate(kind, total, term)
            return self._result(kind, total)
        return arguments[0]

    def _total(self, kind: type) -> ir.Value:
        total = self._variables(1)
        self.builder.store(number(_INITIAL_TOTAL[kind]), total)
        return total

    def _accumulate(self, kind: type, total: ir.Value, term: ir.Value) -> None:
        """``All`` counts the terms that are false."""
        builder = self.builder
        before = builder.load(total)
        if kind is All:
            term = self.arithmetic.compare("==", term, number(0))
        # In these forms, LLVM can take several rows at a time.
        if kind is Max:
            after = self.arithmetic.call("llvm.maximum.f64", before, term)
        else:
            after = builder.fadd(before, term, flags=("reassoc",))
        builder.store(after, total)

    def _result(self, kind: type, total: ir.Value) -> ir.Value:
        value = self.builder.load(total)
        return self.arithmetic.compare("==", value, number(0)) if kind is All else value

    @contextmanager
    def _counting(self, count: ir.Value) -> Iterator[ir.Value]:
        """Write a loop around the block's code, and yield its index, which runs from zero to under ``count``."""
        builder = self.builder
        before = builder.block
        test, body, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        index = builder.phi(_INT64)
        index.add_incoming(_INT64(0), before)
        builder.cbranch(builder.icmp_signed("<", index, count), body, after)
        builder.position_at_end(body)
        yield index
        index.add_incoming(builder.add(index, _INT64(1), flags=("nsw",)), builder.block)
        builder.branch(test)
        builder.position_at_end(after)

    def _variables(self, count: int) -> ir.Value:
        """LLVM keeps a variable in a register only if it is made at the function's start."""
        with self.builder.goto_entry_block():
            return self.builder.alloca(DOUBLE, count)

    def _element(self, array: ir.Value, index: int | ir.Value) -> ir.Value:
        return self.builder.gep(array, [_INT64(index) if isinstance(index, int) else index], inbounds=True)

    def _length(self, column: Tensor) -> ir.Value:
        return self.load(self._table, self._indices[column] + 1)

    def _as_double(self, value: ir.Value) -> ir.Value:
        return value if value.type == DOUBLE else self.builder.sitofp(value, DOUBLE)


def _value(variable: Tensor, computed: Mapping[Tensor, Any]) -> Any:
    return number(np.asarray(variable.data).item()) if isinstance(variable, Constant) else computed[variable]
