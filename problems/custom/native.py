"""Calls by address, so that cached kernels can use a function that was compiled a moment ago, or Python.

Every such function takes five 64-bit words and returns one. The first word may point to the user's data.
"""

import ctypes
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.experimental import structref
from numba.extending import intrinsic

WORDS = types.int64(*[types.int64] * 5)
PythonEntry = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 6)


@intrinsic
def call(typing: Any, address: Any, first: Any, second: Any, third: Any, fourth: Any, fifth: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        return builder.call(
            builder.inttoptr(arguments[0], ir.FunctionType(word, [word] * 5).as_pointer()), arguments[1:]
        )

    return types.int64(*[types.int64] * 6), generate


@intrinsic
def pointer(typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(types.int64), generate


@structref.register
class _BoxType(types.StructRef):
    pass


class _Box(structref.StructRefProxy):
    pass


structref.define_proxy(_Box, _BoxType, ["data"])


class PinnedData:
    """Keeps a tuple in numba's representation at a fixed address.

    In compiled code, `read(address)` returns the tuple without copying its arrays.
    """

    def __init__(self, data: tuple[Any, ...]) -> None:
        kind = numba.typeof(data)
        self._box = _Box(data) if data else None
        self.address: int = self._box._meminfo.data if self._box else 0

        @intrinsic
        def read(typing: Any, address: Any) -> Any:
            def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
                if not data:
                    return context.make_tuple(builder, kind, [])
                value = builder.load(builder.inttoptr(arguments[0], context.get_value_type(kind).as_pointer()))
                context.nrt.incref(builder, kind, value)
                return value

            return kind(types.int64), generate

        self.read = read
