"""numba's passes for code that was written for plain Python, and must mean what it means there."""

from llvmlite import ir
from numba.core import callconv, postproc
from numba.core.compiler import DefaultPassBuilder, StateDict
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.typed_passes import NativeLowering
from numba.core.untyped_passes import InlineClosureLikes

from benchbox.lanes import python_semantics, rewrite
from benchbox.lanes.faults import CheckedLowering
from benchbox.lanes.pipeline import HELPER, ToIR
from benchbox.lanes.statements import change


@register_pass(mutates_CFG=True, analysis_only=False)
class _Rewriting(InlineClosureLikes):
    _name = "benchbox_rewriting"

    def run_pass(self, state: StateDict) -> bool:
        with rewrite.generators_as_lists():
            super().run_pass(state)
        change(state.func_ir, {})  # Inlining leaves numba's table of definitions out of date.
        rewrite.reduce_lists(state.func_ir)
        python_semantics.mend(state.func_ir)
        postproc.PostProcessor(state.func_ir).run()
        return True


class _Tidy(CheckedLowering):
    """numba leaks the arrays that a function holds when it raises, and a study may raise a billion times."""

    _disable_sroa_like_opt = True  # Each variable then has a slot, which is zero while it holds nothing.

    def post_lower(self) -> None:
        super().post_lower()
        if self.generator_info:  # Its variables outlive the call.
            return
        returned = (callconv.RETCODE_OK, callconv.RETCODE_NONE)
        for block in list(self.function.blocks):
            if isinstance(block.terminator, ir.Ret) and block.terminator.return_value not in returned:
                with self.builder.goto_block(block):
                    for name, slot in self.varmap.items():
                        if name in self.fndesc.typemap:
                            self.decref(self.typeof(name), self.builder.load(slot))


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "benchbox_lowering"
    lowering_class = _Tidy


class _ForUsers(ToIR):
    def define_pipelines(self) -> list[PassManager]:
        manager = DefaultPassBuilder.define_nopython_pipeline(self.state)
        ours = {InlineClosureLikes: _Rewriting, NativeLowering: _Lowering}
        manager.passes = [(ours.get(step, step), purpose) for step, purpose in manager.passes]
        manager.finalize()
        return [manager]


USERS_HELPER = HELPER | {"pipeline_class": _ForUsers, "boundscheck": True}
