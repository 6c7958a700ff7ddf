"""Eight doubles as one value in compiled kernels, for loops that Numba cannot vectorise by itself.

Lanes take +, -, * and / with each other and with floats. LLVM gives them the widest instructions that the
processor has. Arrays are contiguous float64, indexed as if flat, with no check of bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_jitable, register_model

intrinsic: Any = extending.intrinsic  # its own annotations count the context among a call's arguments

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)


class _Lanes(types.Type):
    pass


_LANES = _Lanes("Lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _instruction(result: Any, *kinds: Any, emit: Callable[..., Any]) -> Any:
    """What an intrinsic returns. `emit` gets LLVM's builder, then each array's address and each other value."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        plain = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(kinds, values, strict=True)
        ]
        made = emit(builder, *plain)
        return context.get_dummy_value() if result is types.none else made

    arrays = [kind for kind in kinds if isinstance(kind, types.Array)]
    return (
        (result(*kinds), lower) if all(a.dtype == types.float64 and a.layout == "C" for a in arrays) else None
    )


def _address(builder: Any, array: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(array, [index]), _VECTOR.as_pointer())


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INDICES(None))


@intrinsic
def load(context: Any, array: Any, index: Any) -> Any:
    return _instruction(_LANES, array, types.intp, emit=lambda b, a, k: b.load(_address(b, a, k), align=8))


@intrinsic
def store(context: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(builder: Any, array: Any, index: Any, value: Any) -> None:
        builder.store(value, _address(builder, array, index), align=8)

    return _instruction(types.none, array, types.intp, _LANES, emit=emit)


@intrinsic
def transpose(context: Any, source: Any, start: Any, step: Any, target: Any, at: Any, stride: Any) -> Any:
    """Copy a square of WIDTH rows, `step` apart, so that its columns become rows `stride` apart."""

    def emit(b: Any, source: Any, start: Any, step: Any, target: Any, at: Any, stride: Any) -> None:
        def row(array: Any, first: Any, apart: Any, k: int) -> Any:
            return _address(b, array, b.add(first, b.mul(apart, apart.type(k))))

        rows, half = [b.load(row(source, start, step, k), align=8) for k in range(WIDTH)], WIDTH // 2
        weaves = [_INDICES([first + k // 2 + k % 2 * WIDTH for k in range(WIDTH)]) for first in (0, half)]
        for _ in range(WIDTH.bit_length() - 1):
            rows = [b.shuffle_vector(rows[k], rows[k + half], weave) for k in range(half) for weave in weaves]
        for k, values in enumerate(rows):
            b.store(values, row(target, at, stride, k), align=8)

    return _instruction(types.none, source, types.intp, types.intp, target, types.intp, types.intp, emit=emit)


@intrinsic
def spread(context: Any, value: Any) -> Any:
    """A float in every lane."""
    return _instruction(_LANES, types.float64, emit=_spread)


@intrinsic
def total(context: Any, value: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), _VECTOR])
        add = cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.fadd.v{WIDTH}f64")
        return builder.call(add, [ir.DoubleType()(-0.0), value], fastmath=["reassoc"])

    return _instruction(types.float64, _LANES, emit=emit)


@intrinsic
def root(context: Any, value: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f64"), [value]
        )

    return _instruction(_LANES, _LANES, emit=emit)


@intrinsic
def if_above(context: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then` if a > b."""
    return _instruction(
        _LANES, *[_LANES] * 4, emit=lambda b, x, y, *both: b.select(b.fcmp_ordered(">", x, y), *both)
    )


@intrinsic
def above(context: Any, a: Any, b: Any) -> Any:
    """An integer whose bit k tells whether a > b in lane k."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.zext(
            builder.bitcast(builder.fcmp_ordered(">", a, b), ir.IntType(WIDTH)), ir.IntType(64)
        )

    return _instruction(types.int64, _LANES, _LANES, emit=emit)


def _define(symbol: Any, in_place: Any, name: str) -> None:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, name)(_spread(builder, a), _spread(builder, b), flags=["contract"])

    @intrinsic
    def apply(context: Any, a: Any, b: Any) -> Any:
        return _instruction(
            _LANES, *(kind if kind == _LANES else types.float64 for kind in (a, b)), emit=emit
        )

    for each in (symbol, in_place):
        overload(each, inline="always")(lambda a, b: (lambda a, b: apply(a, b)) if _LANES in (a, b) else None)


_define(operator.add, operator.iadd, "fadd")
_define(operator.sub, operator.isub, "fsub")
_define(operator.mul, operator.imul, "fmul")
_define(operator.truediv, operator.itruediv, "fdiv")


@register_jitable
def zeros(rows: int, columns: int) -> np.ndarray:
    """An array that starts where lanes load fastest."""
    spare = np.zeros(rows * columns + WIDTH)
    return spare[(WIDTH - np.int64(spare.ctypes.data) // 8 % WIDTH) :][: rows * columns].reshape(
        rows, columns
    )
