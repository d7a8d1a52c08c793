"""A Numba number that holds `LANES` floats, so that scalar-looking code runs as SIMD.

In a kernel, `Lanes` values take `+ - * /`, `<`, `>`, `==` and the functions below, and mix freely
with plain numbers. Outside a kernel the same functions work on one float, so the geometry
built on them can be called from Python as it stands.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable
from numpy.typing import NDArray

from flowplan.jit import LANES, inlined
from flowplan.model.arrays import Ints

Lanes: TypeAlias = float
Mask: TypeAlias = bool
_T = TypeVar("_T")

#: What `stack_of` has room for. Nothing checks an index, so kernels' callers must.
STACK_ITEMS = 32


def sqrt(x: Lanes) -> Lanes:
    return math.sqrt(x)


def minimum(a: Lanes, b: Lanes) -> Lanes:
    return min(a, b)


def maximum(a: Lanes, b: Lanes) -> Lanes:
    return max(a, b)


def where(mask: Mask, a: _T, b: _T) -> _T:
    """Choose lane by lane between two numbers, or two tuples of them."""
    return a if mask else b


def every(mask: Mask) -> bool:
    return mask


def spread(x: float) -> Lanes:
    """The same number in every lane."""
    return x


def lane(x: Lanes, index: int) -> float:
    return x


def with_lane(x: Lanes, index: int, value: float) -> Lanes:
    return value


def stack_of(example: _T) -> list[_T]:
    """Unset room for `STACK_ITEMS` values like `example`, on the calling function's stack."""
    return [example] * STACK_ITEMS


@inlined
def gather(values: NDArray[Any], rows: Ints, first: int) -> Lanes:
    """The values at `LANES` rows from `first` on. Spare lanes repeat the last row."""
    result = spread(0.0)
    for index in range(LANES):
        result = with_lane(result, index, values[rows[min(first + index, len(rows) - 1)]])
    return result


class _LanesType(types.Type):
    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Float | types.Integer) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if self.can_convert_from(context, other) else None


class _MaskType(types.Type):
    pass


_lanes, _mask = _LanesType("lanes"), _MaskType("mask")
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)

register_model(_LanesType)(lambda dmm, kind: models.PrimitiveModel(dmm, kind, _VECTOR))
register_model(_MaskType)(lambda dmm, kind: models.PrimitiveModel(dmm, kind, _BITS))


@lower_cast(types.Float, _LanesType)
@lower_cast(types.Integer, _LanesType)
def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    number = context.cast(builder, value, source, types.float64)
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for index in range(LANES):
        vector = builder.insert_element(vector, number, ir.IntType(32)(index))
    return vector


def _define(function: Any, signature: Any, emit: Callable[..., Any]) -> None:
    """Teach Numba that `function`, given lanes or masks, is the LLVM code from `emit`."""

    def typed(*given: Any) -> Any:
        return signature if function is spread or {_lanes, _mask} & {*given} else None

    typers = {1: lambda a: typed(a), 2: lambda a, b: typed(a, b), 3: lambda a, b, c: typed(a, b, c)}
    type_callable(function)(lambda context: typers[len(signature.args)])
    lower_builtin(function, *signature.args)(lambda _, builder, __, args: emit(builder, *args))


def _arithmetic(name: str) -> Callable[..., Any]:
    # Fusing a multiply with an add is the only liberty taken with IEEE arithmetic.
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _extreme(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _emit_sqrt(builder: Any, x: Any) -> Any:
    kind, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.sqrt.v{LANES}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [x])


def _emit_every(builder: Any, mask: Any) -> Any:
    bits = ir.IntType(LANES)
    return builder.icmp_unsigned("==", builder.bitcast(mask, bits), bits(-1))


_binary = _lanes(_lanes, _lanes)
for _name in ("add", "sub", "mul", "truediv"):
    for _function in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(_function, _binary, _arithmetic("f" + _name[-3:]))
_define(operator.neg, _lanes(_lanes), lambda builder, x: builder.fneg(x))
_define(operator.lt, _mask(_lanes, _lanes), _comparison("<"))
_define(operator.gt, _mask(_lanes, _lanes), _comparison(">"))
_define(operator.eq, _mask(_lanes, _lanes), _comparison("=="))
_define(operator.and_, _mask(_mask, _mask), lambda builder, a, b: builder.and_(a, b))
_define(minimum, _binary, _extreme("<"))
_define(maximum, _binary, _extreme(">"))
_define(sqrt, _lanes(_lanes), _emit_sqrt)
_define(every, types.boolean(_mask), _emit_every)
_define(spread, _lanes(_lanes), lambda builder, x: x)
_define(
    lane, types.float64(_lanes, types.intp), lambda builder, x, i: builder.extract_element(x, i)
)
_define(
    with_lane,
    _lanes(_lanes, types.intp, types.float64),
    lambda builder, x, i, value: builder.insert_element(x, value, i),
)


@type_callable(where)
def _type_where(context: Any) -> Any:
    def typer(mask: Any, a: Any, b: Any) -> Any:
        kind = a if isinstance(a, types.BaseTuple) else _lanes
        return kind(_mask, kind, kind)

    return typer


@lower_builtin(where, _MaskType, types.Any, types.Any)
def _lower_where(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    def select(a: Any, b: Any) -> Any:
        if a.type == _VECTOR:
            return builder.select(args[0], a, b)
        for index in range(len(a.type.elements)):
            chosen = select(builder.extract_value(a, index), builder.extract_value(b, index))
            a = builder.insert_value(a, chosen, index)
        return a

    return select(*args[1:])


@type_callable(stack_of)
def _type_stack_of(context: Any) -> Any:
    return lambda example: types.CPointer(example)


@lower_builtin(stack_of, types.Any)
def _lower_stack_of(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    with builder.goto_entry_block():
        return builder.alloca(context.get_data_type(signature.args[0]), size=STACK_ITEMS)
