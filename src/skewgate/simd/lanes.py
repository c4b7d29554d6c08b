"""Vectors of 32 cells as numba types, so that compiling to SIMD is not left to chance.

LLVM splits each vector into the registers that the processor has. Arithmetic and comparisons
work lane by lane, and a plain number stands for itself in every lane. Loads and stores take an
offset into a C-contiguous array of any shape.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

intrinsic: Any = extending.intrinsic  # callers leave out the first argument, unknown to mypy

LANES = 32
PATCH_ROWS, PATCH_COLUMNS = 4, 8
_INT = ir.IntType(32)
_ELEMENTS = {"floats": ir.FloatType(), "words": _INT, "flags": ir.IntType(1)}


class Lanes(types.Type):
    """32 `floats`, 32-bit `words` or `flags`."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        super().__init__(f"Lanes({kind})")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(_ELEMENTS[lanes.kind], LANES))


FLOATS, WORDS, FLAGS = Lanes("floats"), Lanes("words"), Lanes("flags")
_OF_SCALAR = {types.float32: FLOATS, types.int32: WORDS}


def _repeat(builder: Any, value: Any, count: int) -> Any:
    vector = ir.Constant(ir.VectorType(value.type, count), ir.Undefined)
    first = builder.insert_element(vector, value, _INT(0))
    return builder.shuffle_vector(first, vector, ir.Constant(ir.VectorType(_INT, count), None))


def _spread(context: Any, builder: Any, value: Any, given: Any, wanted: Lanes) -> Any:
    if isinstance(given, Lanes):
        return value
    scalar = {"floats": types.float32, "words": types.int32, "flags": types.boolean}[wanted.kind]
    return _repeat(builder, context.cast(builder, value, given, scalar), LANES)


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any, count: int = 0) -> Any:
    pointer = builder.gep(context.make_array(kind)(context, builder, array).data, [offset])
    element = context.get_data_type(kind.dtype)
    return (
        builder.bitcast(pointer, ir.VectorType(element, count).as_pointer()) if count else pointer
    )


def _define(operation: Callable[..., Any], floats: str, others: str) -> None:
    compares = not floats.isalpha() and floats != ""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        kind = left if isinstance(left, Lanes) else right

        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            a, b = (
                _spread(context, builder, value, given, kind)
                for value, given in zip(values, signature.args, strict=True)
            )
            if compares:
                compare = builder.fcmp_ordered if kind == FLOATS else builder.icmp_signed
                return compare(floats, a, b)
            if kind == FLOATS:
                return getattr(builder, floats)(a, b, flags=("contract",))
            return getattr(builder, others)(a, b)

        return (FLAGS if compares else kind)(left, right), build

    def choose(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        # numba wants this signature and the lambda's to be equal, annotations too.
        if isinstance(left, Lanes) or isinstance(right, Lanes):
            return lambda left, right: apply(left, right)
        return None

    options: Any = {"forceinline": True, "_nrt": False}
    overload(operation, jit_options=options)(choose)


for _row in (
    (operator.add, "fadd", "add"),
    (operator.sub, "fsub", "sub"),
    (operator.mul, "fmul", "mul"),
    (operator.truediv, "fdiv", ""),
    (operator.and_, "", "and_"),
    (operator.or_, "", "or_"),
    (operator.xor, "", "xor"),
    (operator.lshift, "", "shl"),
    (operator.rshift, "", "lshr"),
    (operator.lt, "<", ""),
    (operator.le, "<=", ""),
    (operator.gt, ">", ""),
    (operator.eq, "==", ""),
):
    _define(*_row)


@intrinsic
def fill(_: Any, value: Any) -> Any:
    """A number or a flag in every lane."""
    kinds = ((types.Float, FLOATS), (types.Boolean, FLAGS), (types.Integer, WORDS))
    kind = next(lanes for scalar, lanes in kinds if isinstance(value, scalar))
    return kind(value), lambda c, b, s, v: _spread(c, b, v[0], s.args[0], kind)


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """The 32 values from `offset` on."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values[0], values[1], LANES), align=4)

    return _OF_SCALAR[array.dtype](array, types.intp), build


@intrinsic
def store(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """Write 32 values from `offset` on."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(
            values[2], _address(context, builder, array, values[0], values[1], LANES), align=4
        )

    return types.void(array, types.intp, _OF_SCALAR[array.dtype]), build


@intrinsic
def gather(_: Any, array: Any, offsets: Any) -> Any:
    """Each lane's own element of `array`."""
    kind = _OF_SCALAR[array.dtype]

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # A loop through memory beats both the gather instruction and 32 insertions.
        start = _address(context, builder, array, values[0], _INT(0))
        places = cgutils.alloca_once_value(builder, values[1])
        found = cgutils.alloca_once(builder, context.get_value_type(kind))
        place = builder.bitcast(places, _INT.as_pointer())
        slot = builder.bitcast(found, _ELEMENTS[kind.kind].as_pointer())
        with cgutils.for_range(builder, _INT(LANES)) as loop:
            offset = builder.load(builder.gep(place, [loop.index]))
            value = builder.load(builder.gep(start, [offset]))
            builder.store(value, builder.gep(slot, [loop.index]))
        return builder.load(found)

    return kind(array, WORDS), build


@intrinsic
def where(_: Any, flags: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the flagged lanes, and `other` in the rest."""
    kind = chosen if isinstance(chosen, Lanes) else other

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _spread(context, builder, values[1], chosen, kind)
        return builder.select(values[0], first, _spread(context, builder, values[2], other, kind))

    return kind(FLAGS, chosen, other), build


@intrinsic
def any_set(_: Any, flags: Any) -> Any:
    """Whether any lane is flagged."""
    return types.boolean(FLAGS), lambda c, b, s, v: b.icmp_unsigned(
        "!=", b.bitcast(v[0], _INT), _INT(0)
    )


def _conversion(given: Lanes, result: Lanes, instruction: str) -> Any:
    @intrinsic
    def convert(_: Any, lanes: Any) -> Any:
        return result(given), lambda c, b, s, v: getattr(b, instruction)(
            v[0], c.get_value_type(result)
        )

    return convert


def _llvm_function(name: str) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = ir.FunctionType(values[0].type, [values[0].type])
        function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, values)

    @intrinsic
    def call(_: Any, lanes: Any) -> Any:
        return FLOATS(FLOATS), build

    return call


bits = _conversion(FLOATS, WORDS, "bitcast")
from_bits = _conversion(WORDS, FLOATS, "bitcast")
to_floats = _conversion(WORDS, FLOATS, "sitofp")
truncate = _conversion(FLOATS, WORDS, "fptosi")
sqrt = _llvm_function("sqrt")
absolute = _llvm_function("fabs")


@intrinsic
def add_outer(
    _: Any, total: Any, at: Any, width: Any, source: Any, corner: Any, weight: Any
) -> Any:
    """Add weight · ab' to a 4 × 8 patch of doubles at `at`, whose rows lie `width` apart.

    a and b are the single-precision values at the two offsets of `corner` in `source`.
    """

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        wide, step = ir.VectorType(ir.DoubleType(), PATCH_COLUMNS), values[2]
        down, across = cgutils.unpack_tuple(builder, values[4])
        row = builder.load(
            _address(context, builder, source, values[3], across, wide.count), align=4
        )
        row = builder.fmul(builder.fpext(row, wide), _repeat(builder, values[5], wide.count))
        for i in map(step.type, range(PATCH_ROWS)):
            factor = builder.load(
                _address(context, builder, source, values[3], builder.add(down, i))
            )
            factor = _repeat(builder, builder.fpext(factor, wide.element), wide.count)
            offset = builder.add(values[1], builder.mul(i, step))
            target = _address(context, builder, total, values[0], offset, wide.count)
            term = builder.fmul(row, factor, flags=("contract",))
            summed = builder.fadd(builder.load(target, align=8), term, flags=("contract",))
            builder.store(summed, target, align=8)

    pair = types.UniTuple(types.intp, 2)
    return types.void(total, types.intp, types.intp, source, pair, types.float64), build
