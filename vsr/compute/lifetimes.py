"""How long a kernel's arrays live: until it returns.

Numba frees an array after the last statement that names it, and reading through its address does not name it. So
kernels are compiled with one more pass, which names every array that a call has given at each ``return``. Scratch from
``np.empty``, ``np.zeros`` or ``scratch.aligned`` therefore cannot be freed early, and the caller holds the arguments.
A helper must return an array, and never only its address. In a loop, each round's array replaces the last.
"""

from typing import Any

from numba import types
from numba.core import compiler, compiler_machinery, ir, typed_passes


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _HoldArrays(compiler_machinery.FunctionPass):
    _name = "vsr_hold_arrays"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        blocks = list(state.func_ir.blocks.values())
        arrays = [
            statement.target
            for block in blocks
            for statement in block.find_insts(ir.Assign)
            if isinstance(statement.value, ir.Expr)
            and statement.value.op == "call"
            and isinstance(state.typemap[statement.target.name], types.Array)
        ]
        for block in blocks:
            for array in arrays if isinstance(block.terminator, ir.Return) else ():
                held = block.scope.redefine("$held", block.loc)
                state.typemap[held.name] = state.typemap[array.name]
                block.insert_before_terminator(ir.Assign(array, held, block.loc))
        return bool(arrays)


class HoldingCompiler(compiler.CompilerBase):
    """Numba's own passes, and the one that holds arrays."""

    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_HoldArrays, typed_passes.NopythonRewrites)
        passes.finalize()
        return [passes]
