"""The CPU that code is compiled for, and object code for it."""

import ctypes
import os
from functools import cache
from typing import NamedTuple

import llvmlite.binding as llvm

ENTRY = "benchbox_entry"
CONTEXT = "benchbox_context"

Argument = tuple[type[ctypes.Structure], int]  # A struct, and the width that it is seen at.


class ObjectCode(NamedTuple):
    data: bytes
    needs: list[str]  # Symbols that the process must provide.
    owner: object = None  # If set, the code holds addresses in this object and cannot be stored.


@cache
def cpu() -> tuple[str, str, str]:
    """Triple, name and features. numba's variables override the host's, as they do for numba."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    features = os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        features = "" if name == "generic" else llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), name, features


@cache
def has_mask_registers() -> bool:
    """LLVM knows what a CPU's name implies, so see which registers it uses."""
    probe = "define <8 x double> @f(<8 x double> %x) { %y = fadd <8 x double> %x, %x  ret <8 x double> %y }"
    return "zmm" in target_machine().emit_assembly(llvm.parse_assembly(probe))


def target_machine() -> llvm.TargetMachine:
    triple, name, features = cpu()
    return llvm.Target.from_triple(triple).create_target_machine(
        cpu=name, features=features, opt=2, reloc="pic", codemodel="small", jit=True
    )
