"""Python function → numba → LLVM IR → object code. Imported only when the cache has no answer."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from benchbox import lanes
from benchbox.lanes import reductions  # noqa: F401  (registers with numba)
from benchbox.lanes.jit_callees import JitCallees, jit_methods
from benchbox.lanes.machine import CONTEXT, ENTRY, Argument, ObjectCode, target_machine
from benchbox.lanes.pipeline import ENTRY_POINT
from benchbox.lanes.reasons import Refusal
from benchbox.lanes.structs import StructType

# numba keeps the addresses of large arrays and of ctypes functions in variables of this name.
_ADDRESS = "numba.dynamic.globals"


def compile_entry(
    entry: Callable[..., Any], arguments: tuple[Argument, ...], as_callback: bool
) -> ObjectCode:
    """Compile `entry(*structs)`; or `entry(struct, x)` as the C function `double f(uint32, double *)`."""
    structs = [StructType(layout, width) for layout, width in arguments]
    for holder in structs:
        jit_methods(holder.layout)
    function: Callable[..., Any] = JitCallees().copy(entry)
    signature = types.void(*structs)
    if as_callback:
        function, signature = _with_context(function, structs[0]), types.float64(types.uint32, types.int64)
    compiled = numba.cfunc(signature, **ENTRY_POINT)(function)
    # Only with a frame pointer does LLVM align the vectors that it spills. One across two pages is slow.
    text = re.sub(r"(?m)^(define [^!\n]*) \{$", r'\1 "frame-pointer"="all" {', compiled.inspect_llvm())
    module = llvm.parse_assembly(text)
    module.get_function(compiled.native_name).name = ENTRY
    # Every module gets this variable: without data, LLVM's loader finds no room for its table of calls.
    module.link_in(llvm.parse_assembly(f"@{CONTEXT} = global i64 0"))
    machine = target_machine()
    _optimize(module, machine)
    portable = not any(item.name.startswith(_ADDRESS) for item in module.global_variables)
    items = [*module.functions, *module.global_variables]
    needs = [item.name for item in items if item.is_declaration and not item.name.startswith("llvm.")]
    if any(name.startswith("PySys_") for name in needs):  # It would call Python without the state for that.
        raise Refusal("it prints")
    return ObjectCode(machine.emit_object(module), needs, None if portable else compiled)


def _optimize(module: llvm.ModuleRef, machine: llvm.TargetMachine) -> None:
    for item in [*module.functions, *module.global_variables]:
        if not item.is_declaration and not item.name.startswith((ENTRY, CONTEXT, _ADDRESS)):
            item.linkage = llvm.Linkage.internal
    # Loops over axes are short, and one pass of them already fills the registers.
    llvm.set_option("", "-unroll-runtime=false")
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization = tuning.slp_vectorization = tuning.loop_interleaving = False
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)


def _with_context(function: Callable[..., Any], holder: StructType) -> Callable[..., Any]:
    """MINUIT's callback has no argument for our state, so a global variable points to it."""

    @intrinsic
    def context(typing_context: Context) -> Any:
        def emit(
            target_context: BaseContext,
            builder: ir.IRBuilder,
            signature: Signature,
            values: Sequence[ir.Value],
        ) -> ir.Value:
            return builder.load(
                ir.GlobalVariable(builder.module, target_context.get_value_type(holder), CONTEXT)
            )

        return holder(), emit

    inner, floats_at = numba.njit(function, inline="always", **ENTRY_POINT), lanes.floats_at
    return lambda count, address: inner(context(), floats_at(address, count))


def start_runtime() -> None:
    """Make the symbols of numba's runtime known to the linker."""
    cpu_target.target_context.refresh()
    rtsys.initialize(cpu_target.target_context)
