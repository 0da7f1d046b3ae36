"""How numba is run: it stops at LLVM's intermediate form."""

import copy
from typing import Any

from llvmlite.binding import ModuleRef
from numba.core.base import BaseContext
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.compiler import Compiler
from numba.core.typing import Context


class _LinkedOnly(JITCodeLibrary):
    """Collects IR. numba would optimize and assemble each helper, which takes most of its time."""

    @property
    def codegen(self) -> JITCPUCodegen:
        """numba would store a pointer in the loaded code, and none is loaded."""
        unloaded = copy.copy(self._codegen)
        unloaded.set_env = lambda name, environment: None
        return unloaded

    def _optimize_functions(self, module: ModuleRef) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class ToIR(Compiler):
    def __init__(
        self, typing_context: Context, target_context: BaseContext, library: JITCodeLibrary | None, *rest: Any
    ) -> None:
        super().__init__(
            typing_context, target_context, _LinkedOnly(target_context.codegen(), "lanes"), *rest
        )


ENTRY_POINT: dict[str, object] = {"pipeline_class": ToIR, "error_model": "numpy"}
HELPER = ENTRY_POINT | {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
