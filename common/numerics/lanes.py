"""Eight floats at a time, for the kernels that keep a whole vector of sums in registers.

``load`` and ``store`` need rows padded to a multiple of ``WIDTH``, as ``padded`` makes them.
Their offsets count elements from the start of the array, and are not checked.
"""

from typing import Any

from llvmlite import ir
from numba import extending, types

from .vectors import INDEX, VECTOR, WIDTH, call_llvm, intrinsic, shuffle, sum_of_lanes


class Octet(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Octet")


@extending.register_model(Octet)
class _OctetModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, octet: Octet) -> None:
        super().__init__(manager, octet, VECTOR)


_lanes = Octet()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _lanes(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.none(array, types.intp, _lanes), generate


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """One number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(VECTOR(ir.Undefined), arguments[0], INDEX(0))
        return shuffle(builder, first, [0] * WIDTH)

    return _lanes(types.float64), generate


@intrinsic
def multiply_add(_: Any, left: Any, right: Any, addend: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        triple, _, features = context.codegen().magic_tuple()
        if "+fma" in features.split(",") or triple.startswith(("aarch64", "arm64")):
            return call_llvm(builder, f"llvm.fma.v{WIDTH}f64", VECTOR, *arguments)
        return builder.fadd(builder.fmul(arguments[0], arguments[1]), arguments[2])

    return _lanes(_lanes, _lanes, _lanes), generate


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return sum_of_lanes(builder, arguments[0])

    return types.float64(_lanes), generate
