"""Eight floats that a kernel works on as one, with vector instructions.

The compiler seldom finds these for itself in short loops. A float given in place of
lanes stands for the same in each. Every lane rounds as a float alone would.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types

#: Two of the usual registers. A processor with narrower ones takes more steps.
WIDTH = 8

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("lanes")


_LANES = _LanesType()
# Nothing checks an address as a kernel runs, so no other kind of array will compile.
_ROWS = types.Array(types.float64, 2, "C")


@extending.register_model(_LanesType)
class _LanesModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, _VECTOR)


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    zeros = ir.VectorType(ir.IntType(32), WIDTH)(None)
    return builder.shuffle_vector(first, first, zeros)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(
        builder.bitcast(array.data, _VECTOR.as_pointer()), arguments[1:2]
    )


def _load(_: Any, array: Any, row: Any) -> Any:
    """Return a row of a contiguous array of floats that is `WIDTH` wide."""

    def generate(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_address(context, builder, *call), align=8)

    return (_LANES(array, types.intp), generate) if array == _ROWS else None


def _store(_: Any, array: Any, row: Any, values: Any) -> Any:
    """Set such a row."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        builder.store(_spread(builder, arguments[2]), address, align=8)

    signature = types.void(array, types.intp, values)
    return (signature, generate) if array == _ROWS else None


def _binary(returns: Any, operation: Callable[[Any, Any, Any], Any]) -> Any:
    """Return a function of two lanes, given one that writes its instructions."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return operation(builder, *(_spread(builder, each) for each in arguments))

    return extending.intrinsic(lambda _, a, b: (returns(a, b), generate))


def _calling(name: str) -> Callable[[Any, Any, Any], Any]:
    def call(builder: Any, a: Any, b: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR, _VECTOR])
        function = builder.module.declare_intrinsic(f"{name}.v{WIDTH}f64", fnty=kind)
        return builder.call(function, [a, b], fastmath=("nnan", "nsz"))

    return call


def _any_below(builder: Any, a: Any, b: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


load, store = extending.intrinsic(_load), extending.intrinsic(_store)
plus = _binary(_LANES, ir.IRBuilder.fadd)
minus = _binary(_LANES, ir.IRBuilder.fsub)
times = _binary(_LANES, ir.IRBuilder.fmul)
# Written as choices, these would become masked stores, which are far slower.
lesser = _binary(_LANES, _calling("llvm.minnum"))
greater = _binary(_LANES, _calling("llvm.maxnum"))
#: Whether the first is below the second in any lane.
any_below = _binary(types.boolean, _any_below)
