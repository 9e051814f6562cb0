"""Thirty-two floats as one value, for compiled code.

The hot loops are too short for automatic vectorising to pay. With these, a loop handles a tile of
32 rows in registers, and LLVM maps that to whatever vector width the processor has. Offsets
count elements of a C-ordered array, and nothing checks them.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 32
_INDEX = ir.IntType(32)


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"lanes({dtype})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: LanesType) -> None:
        element = manager.lookup(numba_type.dtype).get_value_type()
        super().__init__(manager, numba_type, ir.VectorType(element, LANES))


def _pack(builder: Any, values: list[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(values[0].type, LANES), ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, _INDEX(lane))
    return vector


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, wanted: LanesType) -> Any:
    """A scalar goes into every lane."""
    if isinstance(given, LanesType):
        return value
    return _pack(builder, [context.cast(builder, value, given, wanted.dtype)] * LANES)


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [offset])


def _llvm(name: str, builder: Any, *vectors: Any) -> Any:
    kind = vectors[0].type
    suffix = f"v{LANES}{kind.element.intrinsic_name}"
    signature = ir.FunctionType(kind, [kind] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, vectors)


def _lane_by_lane(emit: Callable[..., Any], *operands: Any) -> Any:
    """The signature and code of an operation on lanes, or scalars beside lanes."""
    result = next(kind for kind in operands if isinstance(kind, LanesType))
    if any(isinstance(kind, LanesType) and kind != result for kind in operands):
        return None

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_lanes(context, builder, *pair, result) for pair in pairs))

    return result(*operands), code


def _select_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


def _primitive(typer: Callable[..., Any]) -> Callable[..., Any]:
    made: Callable[..., Any] = intrinsic(typer)
    return made


@_primitive
def filled(_: Any, like: Any, value: Any) -> Any:
    """`value` in every lane, in the type of the array `like`."""
    result = LanesType(like.dtype)

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_lanes(context, builder, values[1], signature.args[1], result)

    return result(like, value), code


@_primitive
def load(_: Any, array: Any, offset: Any) -> Any:
    result = LanesType(array.dtype)

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, vector = _address(context, builder, array, *values), context.get_value_type(result)
        return builder.load(builder.bitcast(address, vector.as_pointer()), align=1)

    return result(array, types.intp), code


@_primitive
def load_strided(_: Any, array: Any, offset: Any, stride: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, step = _address(context, builder, array, *values[:2]), values[2]
        places = (builder.gep(first, [builder.mul(step, step.type(i))]) for i in range(LANES))
        return _pack(builder, [builder.load(place) for place in places])

    return LanesType(array.dtype)(array, types.intp, types.intp), code


@_primitive
def store(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """Converts to the array's type."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, value = ir.VectorType(context.get_value_type(array.dtype), LANES), values[2]
        if array.dtype != lanes.dtype and isinstance(array.dtype, types.Integer):
            value = builder.fptosi(value, vector)
        elif array.dtype != lanes.dtype:
            widens = array.dtype.bitwidth > lanes.dtype.bitwidth
            value = (builder.fpext if widens else builder.fptrunc)(value, vector)
        address = _address(context, builder, array, *values[:2])
        builder.store(value, builder.bitcast(address, vector.as_pointer()), align=1)

    return types.void(array, types.intp, lanes), code


@_primitive
def total(_: Any, lanes: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        for half in (LANES >> shift for shift in range(1, LANES.bit_length())):
            turn = ir.Constant(ir.VectorType(_INDEX, LANES), [i ^ half for i in range(LANES)])
            vector = builder.fadd(vector, builder.shuffle_vector(vector, vector, turn))
        return builder.extract_element(vector, _INDEX(0))

    return lanes.dtype(lanes), code


@_primitive
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return _lane_by_lane(_select_less, a, b, then, otherwise)


@_primitive
def least(_: Any, a: Any, b: Any) -> Any:
    return _lane_by_lane(lambda builder, x, y: _select_less(builder, x, y, x, y), a, b)


@_primitive
def most(_: Any, a: Any, b: Any) -> Any:
    return _lane_by_lane(lambda builder, x, y: _select_less(builder, y, x, x, y), a, b)


@_primitive
def root(_: Any, a: Any) -> Any:
    return _lane_by_lane(lambda builder, x: _llvm("sqrt", builder, x), a)


@_primitive
def magnitude(_: Any, a: Any) -> Any:
    return _lane_by_lane(lambda builder, x: _llvm("fabs", builder, x), a)


def _define_operator(python_operator: Any, instruction: str) -> None:
    """With lanes on the left, and lanes or a scalar on the right."""

    def result_type(a: Any, b: Any) -> Any:
        return a if isinstance(a, LanesType) and (b == a or isinstance(b, types.Number)) else None

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        right = _as_lanes(context, builder, values[1], signature.args[1], signature.return_type)
        return getattr(builder, instruction)(values[0], right, flags=("contract",))

    type_callable(python_operator)(lambda context: result_type)
    lower_builtin(python_operator, LanesType, types.Any)(code)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
