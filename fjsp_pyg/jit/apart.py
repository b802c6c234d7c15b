"""Kernels that are compiled and cached on their own, and called through a pointer.

Numba copies a kernel into every caller and optimises it again there, whether or not a run ever reaches it. One that
stands apart is compiled once, only if it is wanted, and by any process.
"""

import ctypes
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numba
from llvmlite import binding
from numba.core import cgutils
from numba.core.typing import signature
from numba.extending import intrinsic

from fjsp_pyg.jit.compile import entry


class Apart:
    """Compiled code calls `call` with a tuple of the arguments. Python must have called `load` before that.

    `examples` gives values of the result's and the arguments' types.
    """

    def __init__(self, function: Callable[..., Any], examples: Callable[[], tuple[Any, ...]]) -> None:
        self._dispatcher: Any = entry(function, no_cpython_wrapper=True)
        self._examples, self._pointer = examples, ctypes.c_void_p()
        self._symbol = f"{function.__module__}.{function.__name__}".replace(".", "_")
        binding.add_symbol(self._symbol, ctypes.addressof(self._pointer))

        def call(_: Any, arguments: Any) -> Any:
            return signature(self._types[0], numba.types.Tuple(self._types[1:])), self._emit_call

        self.call: Any = intrinsic(call)

    @cached_property
    def _types(self) -> tuple[Any, ...]:
        return tuple(map(numba.typeof, self._examples()))

    def load(self) -> None:
        if not self._pointer.value:
            self._dispatcher.compile(self._types[1:])
            compiled = self._dispatcher.overloads[self._types[1:]]
            assert compiled.signature.return_type == self._types[0], self._symbol
            self._pointer.value = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)

    def _emit_call(self, context: Any, builder: Any, _: Any, values: Any) -> Any:
        result_type, *types = self._types
        convention, module = context.call_conv, builder.module
        pointer_type = convention.get_function_type(result_type, types).as_pointer()
        slot = module.globals.get(self._symbol) or cgutils.add_global_variable(module, pointer_type, self._symbol)
        function = builder.load(slot)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, function)):
            convention.return_user_exc(builder, RuntimeError, (f"{self._symbol} has not been loaded.",))
        arguments = cgutils.unpack_tuple(builder, values[0])
        status, result = convention.call_function(builder, function, result_type, types, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result
