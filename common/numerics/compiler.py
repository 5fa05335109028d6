"""Kernels that are optimised once, together with all that they call.

numba optimises each callee and makes machine code of it, and then does both again in every caller
up the chain. Here a callee stops at LLVM's intermediate code, which halves the wait.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core import codegen, compiler, registry


class Kernel(registry.CPUDispatcher):
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=options, pipeline_class=_WholeCompiler)

    @cached_property
    def _numba_type_(self) -> Any:
        """What other kernels call in its place."""
        options: Any = self.targetoptions | {"no_cpython_wrapper": True}
        self.callee = numba.jit(pipeline_class=_CalleeCompiler, **options)(self.py_func)
        return self.callee._numba_type_


class _CalleeCompiler(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        context = self.state.targetctx
        self.state.library = _CalleeLibrary(context.codegen(), func.__qualname__)
        self.state.flags.no_compile = True
        result = super().compile_extra(func)
        key: Any = [].append  # numba files code under a built-in function; none will call this
        context.insert_user_function(key, result.fndesc, [result.library])
        return result._replace(entry_point=key)


class _CalleeLibrary(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _WholeCompiler(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _WholeLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


class _WholeLibrary(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.name.startswith("_ZN") and function.linkage.name == "linkonce_odr":
                function.linkage = "internal"  # a callee, which can then shed unused arguments
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        # Our loops are short: unrolled, they take longer to compile and run no faster.
        tuning.loop_unrolling = tuning.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)
