"""Compilation of array loops to machine code, cached on disk."""

import functools
import inspect
import logging
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic

P = ParamSpec("P")
R = TypeVar("R")


def inner(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that only compiled functions call.

    Keep it in its callers' file: numba's cache notices changes to that file alone.
    """
    return cast(Callable[P, R], numba.njit(function))


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that Python calls.

    It may write only to the arrays whose names end in `_out`. Large results are best passed in so,
    because numpy asks for huge pages, and those are several times cheaper to fill than numba's.
    """
    written = [name.endswith("_out") for name in inspect.signature(function).parameters]
    try:
        machine_code = numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # no folder is writable, not even the user's cache
        machine_code = numba.njit(nogil=True)(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return machine_code(*map(_as_passed, arguments, written))

    return cast(Callable[P, R], call)


def compiled_for_many(function: Callable[P, R]) -> Callable[P, R]:
    """As `compiled`, for a loop whose first argument is the starts of students' lists.

    For one student it runs as plain Python, so a look-up need not wait for the compiler to load.
    """
    machine_code = compiled(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        chosen: Callable[..., R] = function if len(arguments[0]) <= 2 else machine_code
        return chosen(*arguments)

    return cast(Callable[P, R], call)


def _as_passed(argument: Any, written: bool) -> Any:
    # Writable, read-only and strided arrays are different types to numba, each compiled anew.
    if written or not isinstance(argument, np.ndarray):
        return argument
    view = np.ascontiguousarray(argument).view()
    view.flags.writeable = False
    return view


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """In compiled code: begin to load `array[index]` into the cache. Any index is safe."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        options = [cgutils.int32_t(value) for value in (0, 3, 1)]  # to read, to keep, as data
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        builder.call(
            builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind),
            [address, *options],
        )

    return numba.void(array, numba.int64), emit


class _Notice(event.Listener):  # type: ignore[misc]
    given = False

    def on_start(self, _: object) -> None:
        if not self.given:
            self.given = True
            logging.getLogger(__name__).info(
                "Compiling what this command needs. Later runs reuse it."
            )

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _Notice())
