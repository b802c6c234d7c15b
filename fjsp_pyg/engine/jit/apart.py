"""Kernels that are compiled and cached on their own, and called through a pointer.

Numba copies a kernel into every caller and optimises it again there, whether or not a run ever reaches it. One that
stands apart is compiled once, only if it is wanted, and by any process.
"""

import ctypes
import zlib
from collections.abc import Callable, Sequence
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core import cgutils
from numba.extending import intrinsic

from fjsp_pyg.engine.jit.compile import Function, entry

Examples = Callable[[], Sequence[Any]]


def _stamp(types: Sequence[Any]) -> int:
    return zlib.crc32(str(list(map(str, types))).encode()) + 1


class _Slot:
    """Holds the function's address, and a stamp of its types, which each call compares with its own."""

    def __init__(self, function: Callable[..., Any], result: Any) -> None:
        self._dispatcher: Any = entry(function, no_cpython_wrapper=True)
        self.result = numba.typeof(result)
        self._words = (ctypes.c_uint64 * 2)()
        self._symbol = f"{function.__module__}.{function.__name__}".replace(".", "_")
        binding.add_symbol(self._symbol, ctypes.addressof(self._words))

    def load(self, examples: Examples) -> None:
        if not self._words[1]:
            types = tuple(map(numba.typeof, examples()))
            self._dispatcher.compile(types)
            compiled = self._dispatcher.overloads[types]
            assert compiled.signature.return_type == self.result, (self._symbol, compiled.signature.return_type)
            self._words[0] = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
            self._words[1] = _stamp(types)

    def emit_call(self, context: Any, builder: Any, signature: Any, values: Any) -> Any:
        types = list(signature.args[0])
        convention = context.call_conv
        module = builder.module
        word = ir.IntType(64)
        slot = module.globals.get(self._symbol) or ir.GlobalVariable(module, ir.ArrayType(word, 2), self._symbol)
        address, stamp = cgutils.unpack_tuple(builder, builder.load(slot), 2)
        with cgutils.if_unlikely(builder, builder.icmp_unsigned("!=", stamp, word(_stamp(types)))):
            convention.return_user_exc(builder, RuntimeError, (f"{self._symbol} is not loaded for these types.",))
        function = builder.inttoptr(address, convention.get_function_type(self.result, types).as_pointer())
        arguments = cgutils.unpack_tuple(builder, values[0])
        status, result = convention.call_function(builder, function, self.result, types, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result


_slots: dict[Any, _Slot] = {}


def apart(result: Any = None) -> Callable[[Function], Function]:
    """As `kernel`, but Python must `load` it before compiled code calls it. `result` is an example."""

    def decorate(function: Function) -> Function:
        slot = _Slot(function, result)

        def call(_: Any, *arguments: Any) -> Any:
            return slot.result(numba.types.StarArgTuple.from_types(arguments)), slot.emit_call

        _slots[caller := intrinsic(call)] = slot
        return caller

    return decorate


def load(kernel: Callable[..., Any], examples: Examples) -> None:
    """`examples` gives arguments of the types that it will be called with. It is asked only the first time."""
    _slots[kernel].load(examples)
