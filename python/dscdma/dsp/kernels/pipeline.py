"""numba compiler pipelines that optimise each kernel once, with all its helpers.

By itself numba optimises every function, with all that it calls, and makes machine code of it. For
a helper that work is thrown away, and is done again at each level of calls above it.
"""

import gc
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# This overrides private methods, so a numba later than those tried compiles in its own slower way.
_NEWEST_TRIED = (0, 68)
# Each pass costs a millisecond a function, even with nothing to do. These serve what no kernel has:
# array expressions, inner functions, `with`, literal_unroll, isinstance and parallel loops.
_NEEDLESS_PASSES = {
    "nopython_rewrites",
    "inline_closure_likes",
    "make_function_op_code_to_jit_function",
    "inline_inlinables",
    "with_lifting",
    "find_literally",
    "literal_unroll",
    "LiteralPropagation",
    "dump_parfor_diagnostics",
}


class _HelperLibrary(JITCodeLibrary):
    """Holds only its own function, until a kernel asks for the whole."""

    def finalize(self) -> None:
        self._finalized = True

    def _callees_first(self, found: dict[Any, None]) -> dict[Any, None]:
        for callee in self._linking_libraries:
            if isinstance(callee, _HelperLibrary) and callee not in found:
                _HelperLibrary._callees_first(callee, found)
            found[callee] = None
        return found

    def _get_module_for_linking(self) -> Any:
        whole = super()._get_module_for_linking().clone()
        for callee in reversed(self._callees_first({})):  # the linker drops what is not yet called
            whole.link_in(JITCodeLibrary._get_module_for_linking(callee), preserve=True)  # noqa: SLF001
        return whole


class _KernelCompiler(Compiler):
    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [p for p in pipeline.passes if p[0].name() not in _NEEDLESS_PASSES]
        return pipelines

    def compile_extra(self, function: Any) -> Any:
        """Searching numba's millions of live objects for garbage would take a tenth of the time."""
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


def _no_executable(*_: Any) -> Any:
    """numba files a compiled function under its entry point, which must be a distinct builtin."""
    return object().__sizeof__


class _HelperCompiler(_KernelCompiler):
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.library = _HelperLibrary(state.targetctx.codegen(), function.__qualname__)
        state.targetctx = state.targetctx.subtarget(get_executable=_no_executable)
        return super().compile_extra(function)


_IS_TRIED = numba.version_info.short <= _NEWEST_TRIED
KERNEL_PIPELINE = _KernelCompiler if _IS_TRIED else Compiler
HELPER_PIPELINE = _HelperCompiler if _IS_TRIED else Compiler
