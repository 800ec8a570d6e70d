"""Functions that exist only inside the kernels that call them, and are cheap to compile.

Numba would optimise each one and make machine code of it, and do both again in every caller. It
would also pass a named tuple as all the fields of all its arrays: hundreds of arguments. Here a
function stays LLVM's text until a kernel inlines it, and gets a pointer to such a tuple.
"""

import inspect
from collections.abc import Callable
from typing import Any, cast

from numba import typeof
from numba.core import cgutils, compiler, types
from numba.core.codegen import JITCodeLibrary
from numba.core.datamodel import models
from numba.core.imputils import impl_ret_borrowed
from numba.core.registry import cpu_target
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_cast,
    lower_getattr_generic,
    register_model,
)


class Borrowed(types.Type):
    """A pointer to a named tuple on the stack of the calling kernel."""

    def __init__(self, whole: Any) -> None:
        self.whole = whole
        super().__init__(f"Borrowed({whole})")

    @property
    def mangling_args(self) -> tuple[str, tuple]:
        # The full name would make symbols of several kilobytes.
        return f"Borrowed{self._code}", ()  # type: ignore[attr-defined]


def _holds_arrays(kind: Any) -> bool:
    return isinstance(kind, types.BaseNamedTuple) and any(
        isinstance(each, types.Array) or _holds_arrays(each) for each in cast(Any, kind)
    )


def _as_passed(kind: Any) -> Any:
    return Borrowed(kind) if _holds_arrays(kind) else types.unliteral(kind)


@register_model(Borrowed)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Borrowed) -> None:
        super().__init__(manager, kind, manager.lookup(kind.whole).get_value_type().as_pointer())


@lower_cast(types.BaseNamedTuple, Borrowed)
def _borrow(context: Any, builder: Any, source: Any, target: Borrowed, value: Any) -> Any:
    return cgutils.alloca_once_value(builder, value)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Borrowed

    def generic_resolve(self, kind: Borrowed, name: str) -> Any:  # type: ignore[override]
        fields = kind.whole.fields
        return _as_passed(kind.whole[fields.index(name)]) if name in fields else None


@lower_getattr_generic(Borrowed)
def _field(context: Any, builder: Any, kind: Borrowed, pointer: Any, name: str) -> Any:
    index = kind.whole.fields.index(name)
    place = cgutils.gep_inbounds(builder, pointer, 0, index)
    if _holds_arrays(kind.whole[index]):
        return place
    return impl_ret_borrowed(context, builder, kind.whole[index], builder.load(place))


class _TextOnly(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """The kernel that inlines it does that."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _lowered(function: Callable[..., Any], arguments: tuple) -> Any:
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    # With flow, timing one operation is so much code that a copy at each call takes minutes.
    first = arguments[0] if arguments else None
    is_shop = isinstance(first, Borrowed) and "flow" in first.whole.fields
    flags.forceinline = not is_shop or _lacks(first, "flow")
    flags.nrt, flags.error_model = False, "numpy"
    typing, target = cpu_target.typing_context, cpu_target.target_context
    library = _TextOnly(target.codegen(), function.__qualname__)
    return compiler.compile_extra(typing, target, function, arguments, None, flags, {}, library)


def _lacks(shop: Any, field: str) -> bool:
    return isinstance(shop.whole[shop.whole.fields.index(field)], types.NoneType)


def inlined(function: Callable[..., Any], field: str = "", otherwise: Any = None) -> Any:
    """For a shop whose `field` is None, a function or a constant stands in."""
    compiled: dict[tuple, Any] = {}
    signature = inspect.signature(function)

    def typed(_: Any, *given: Any, **named: Any) -> tuple[Any, Callable[..., Any]]:
        arguments = tuple(map(_as_passed, signature.bind(*given, **named).args))
        chosen = otherwise if field and _lacks(arguments[0], field) else function
        if hasattr(chosen, "typed"):  # It is an inner function itself.
            return chosen.typed(_, *given, **named)
        if not callable(chosen):
            kind = typeof(chosen)
            return kind(*arguments), lambda context, builder, *_: context.get_constant_generic(
                builder, kind, chosen
            )
        if arguments not in compiled:
            compiled[arguments] = _lowered(chosen, arguments)
        result = compiled[arguments]

        def call(context: Any, builder: Any, called: Any, values: Any) -> Any:
            context.add_linking_libs([result.library])
            return context.call_internal(builder, result.fndesc, called, values)

        return result.signature, call

    first = inspect.Parameter("typing_context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    typed.__signature__ = inspect.Signature([first, *signature.parameters.values()])  # type: ignore[attr-defined]
    typed.__name__, typed.__doc__ = function.__name__, function.__doc__
    result: Any = intrinsic(typed)
    result.typed = typed
    return result
