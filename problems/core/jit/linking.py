"""Compiles the functions that only kernels call, as far as linking needs.

numba would make machine code of each, and of all that it calls, although a kernel links in its own copy.
"""

from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler


class _ForLinking(codegen.JITCodeLibrary):
    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Without machine code, there is no place to note the function's Python environment."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class LinkOnly(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _ForLinking(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
