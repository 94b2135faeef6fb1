"""Sixteen numbers as one value inside a compiled loop, with + − * / and the functions below.

LLVM maps them to whatever vector registers the processor has. numba alone vectorises only the innermost of simple
loops, and would keep in memory what these keep in registers.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)


class Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), WIDTH))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    start = context.make_array(kind)(context, builder, arguments[0]).data
    vector = context.get_value_type(Lanes(kind.dtype))
    return builder.bitcast(builder.gep(start, [arguments[1]]), vector.as_pointer())


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """From a contiguous array, at a position among all its elements. Bounds are not checked."""
    return Lanes(array.dtype)(array, types.intp), lambda *call: call[1].load(_address(*call), align=2)


@intrinsic
def store(typing: Any, array: Any, start: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=2)

    return types.void(array, types.intp, Lanes(array.dtype)), generate


def _generator(build: Callable[..., Any]) -> Callable[..., Any]:
    """Of the code for a function of several values, of which any but one may be a plain number for every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = signature.return_type

        def spread(value: Any, kind: Any) -> Any:
            number = context.cast(builder, value, kind, lanes.dtype)
            first = builder.insert_element(context.get_value_type(lanes)(ir.Undefined), number, ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, _INDICES(None))

        given = zip(arguments, signature.args, strict=True)
        return build(builder, *(value if kind == lanes else spread(value, kind) for value, kind in given))

    return generate


def _lanes_among(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, Lanes)), None)


def _lane_by_lane(build: Callable[..., Any]) -> Any:
    def typed(*kinds: Any) -> Any:
        return _lanes_among(*kinds)(*kinds), _generator(build)

    forms = (lambda _, a: typed(a), lambda _, a, b: typed(a, b), lambda _, a, b, c: typed(a, b, c))
    return intrinsic(forms[build.__code__.co_argcount - 2])


def _operator(symbol: Any, build: Callable[..., Any]) -> None:
    """Not by numba's `overload`, which would compile a function for each pair of types."""
    type_callable(symbol)(lambda _: lambda a, b: _lanes_among(a, b))
    for kinds in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(symbol, *kinds)(_generator(build))


def _llvm(builder: Any, name: str, *values: Any) -> Any:
    vector = values[0].type
    signature = ir.FunctionType(vector, [vector] * len(values))
    full_name = f"llvm.{name}.v{WIDTH}{vector.element.intrinsic_name}"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, full_name), values)


def _bits(builder: Any, operation: str, values: Any, constant: int) -> Any:
    return getattr(builder, operation)(builder.bitcast(values, _INDICES), _INDICES([constant] * WIDTH))


def _is_whole(values: Any) -> bool:
    return isinstance(values.type.element, ir.IntType)


def _compared(builder: Any, relation: str, a: Any, b: Any) -> Any:
    return (builder.icmp_signed if _is_whole(a) else builder.fcmp_ordered)(relation, a, b)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(_compared(builder, ">", a, b), a, b)


_operator(operator.add, lambda llvm, a, b: llvm.add(a, b) if _is_whole(a) else llvm.fadd(a, b))
_operator(operator.sub, lambda llvm, a, b: llvm.sub(a, b) if _is_whole(a) else llvm.fsub(a, b))
_operator(operator.mul, lambda llvm, a, b: llvm.fmul(a, b))
_operator(operator.truediv, lambda llvm, a, b: llvm.fdiv(a, b))
multiply_add = _lane_by_lane(
    lambda llvm, a, b, c: llvm.add(llvm.mul(a, b), c) if _is_whole(a) else _llvm(llvm, "fmuladd", a, b, c)
)
absolute = _lane_by_lane(
    lambda llvm, a: _larger(llvm, a, llvm.sub(a.type(None), a)) if _is_whole(a) else _llvm(llvm, "fabs", a)
)
rounded = _lane_by_lane(lambda llvm, a: _llvm(llvm, "rint", a))
larger = _lane_by_lane(_larger)
smaller = _lane_by_lane(lambda llvm, a, b: llvm.select(_compared(llvm, "<", a, b), a, b))
one_if_at_least = _lane_by_lane(
    lambda llvm, a, b: llvm.select(_compared(llvm, ">=", a, b), a.type([a.type.element(1)] * WIDTH), a.type(None))
)
# The rest take positive float32 numbers apart: a = mantissa(a)·2^exponent(a).
exponent = _lane_by_lane(lambda llvm, a: llvm.sitofp(_bits(llvm, "sub", _bits(llvm, "lshr", a, 23), 127), a.type))
mantissa = _lane_by_lane(
    lambda llvm, a: llvm.bitcast(_bits(llvm, "or_", _bits(llvm, "and_", a, 2**23 - 1), 127 << 23), a.type)
)
# Its bits, read as a whole number, follow 2²³·(127 + log₂ a) from just below.
bits_as_number = _lane_by_lane(lambda llvm, a: llvm.sitofp(llvm.bitcast(a, _INDICES), a.type))
# a·2^k, where k is the whole number in the lowest bits of b.
scaled_by_low_bits = _lane_by_lane(
    lambda llvm, a, b: llvm.bitcast(llvm.add(llvm.bitcast(a, _INDICES), _bits(llvm, "shl", b, 23)), a.type)
)


def _across_lanes(combine: Callable[..., Any]) -> Any:
    """A function that combines the sixteen numbers into one, two at a time."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (values,) = arguments
        for distance in (8, 4, 2, 1):
            partners = builder.shuffle_vector(values, values, _INDICES([lane ^ distance for lane in range(WIDTH)]))
            values = combine(builder, values, partners)
        return builder.extract_element(values, ir.IntType(32)(0))

    return intrinsic(lambda _, values: (values.dtype(values), generate))


largest = _across_lanes(_larger)
total = _across_lanes(lambda llvm, a, b: llvm.fadd(a, b))


@intrinsic
def bits_if_at_least(typing: Any, values: Any, bounds: Any) -> Any:
    """A whole number with one bit for each lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mask = builder.bitcast(_compared(builder, ">=", *arguments), ir.IntType(WIDTH))
        return builder.zext(mask, ir.IntType(64))

    return types.int64(values, bounds), generate


@intrinsic
def converted(typing: Any, values: Any, array: Any) -> Any:
    """To the array's type. A float that becomes an integer must be whole already, and fit."""
    old, new = values.dtype, array.dtype

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wanted, wider = context.get_value_type(Lanes(new)), new.bitwidth > old.bitwidth
        if isinstance(old, types.Integer):
            convert = builder.sitofp if isinstance(new, types.Float) else builder.sext if wider else builder.trunc
        else:
            convert = builder.fptosi if isinstance(new, types.Integer) else builder.fpext if wider else builder.fptrunc
        return convert(arguments[0], wanted)

    return Lanes(new)(values, array), generate


@intrinsic
def interleaved(typing: Any, first: Any, second: Any) -> Any:
    """The lanes of the two in turn, as two values."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        order = [lane + offset for lane in range(WIDTH) for offset in (0, WIDTH)]
        halves = [builder.shuffle_vector(*arguments, _INDICES(half)) for half in (order[:WIDTH], order[WIDTH:])]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(first, 2)(first, second), generate


@intrinsic
def zeros(typing: Any, array: Any) -> Any:
    """Of the array's type."""
    lanes = Lanes(array.dtype)
    return lanes(array), lambda context, *_: context.get_value_type(lanes)(None)
