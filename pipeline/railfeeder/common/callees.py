"""How compiled loops call each other: the one place that extends numba's types and overrides its private methods.

numba copies every field of every array in a named tuple on each call, and compiles a function again for each literal
and each width of integer passed to it. Here such tuples are passed by reference, and all integers as one type. numba
also optimises each callee and makes machine code for it; here only the outermost loop is. With numba's public
`register_jitable` in place of this module, the search is four times slower. So pyproject.toml caps numba at the
version that is tested.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba
from numba.core import cgutils, codegen, compiler, imputils, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr, infer_global
from numba.extending import lower_cast, lower_getattr_generic, models, register_model

_dispatchers: list[Any] = []  # numba's types hold them only weakly.


def register_callee(function: Callable[..., Any], **options: bool) -> None:
    """Let compiled code call a function, which stays plain Python for all other callers."""
    bare = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    dispatcher = numba.njit(pipeline_class=_CalleeCompiler, **bare, **options)(function)
    _dispatchers.append(dispatcher)
    infer_global(function, _Callee(dispatcher))


class _LinkOnlyLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into its callers, so that it has no address of its own."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, _name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class _CalleeCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _Reference(types.Type):  # type: ignore[misc]
    """A pointer to a named tuple on a caller's stack. Only its attributes can be read."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"reference({target})")


class _Callee(types.Dispatcher):  # type: ignore[misc]
    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        return super().get_call_type(context, tuple(map(_passed_as, args)), kws)


def _holds_arrays(numba_type: Any) -> bool:
    return isinstance(numba_type, types.BaseNamedTuple) and any(
        isinstance(f, types.Array) or _holds_arrays(f) for f in numba_type
    )


def _passed_as(numba_type: Any) -> Any:
    if _holds_arrays(numba_type):
        return _Reference(numba_type)
    return types.int64 if isinstance(numba_type, types.Integer) else types.unliteral(numba_type)


register_model(_Callee)(models.OpaqueModel)


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: _Reference) -> None:
        super().__init__(manager, numba_type, manager.lookup(numba_type.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, numba_type: _Reference, name: str) -> Any:
        field = numba_type.target[numba_type.target.fields.index(name)]
        return _Reference(field) if _holds_arrays(field) else field


def _take_reference(_context: Any, builder: Any, _source: Any, _target: Any, value: Any) -> Any:
    return cgutils.alloca_once_value(builder, value)


def _read_field(context: Any, builder: Any, numba_type: _Reference, value: Any, name: str) -> Any:
    index = numba_type.target.fields.index(name)
    pointer, field = cgutils.gep_inbounds(builder, value, 0, index), numba_type.target[index]
    return (
        pointer if _holds_arrays(field) else imputils.impl_ret_borrowed(context, builder, field, builder.load(pointer))
    )


lower_cast(types.BaseTuple, _Reference)(_take_reference)
lower_getattr_generic(_Reference)(_read_field)
