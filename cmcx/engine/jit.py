"""Compiling kernels, and keeping them between runs."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic

from cmcx.monitor import Monitor

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate. Without reference counting, handing them tuples of arrays is free.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}


def _cache_homes() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(variable):
            yield Path(os.environ[variable], "cmcx")
    with suppress(RuntimeError):  # no home directory
        yield Path.home() / ".cache" / "cmcx"
    with suppress(OSError):  # no temporary directory
        yield Path(tempfile.gettempdir(), f"cmcx-{_user()}")


def _user() -> int:
    return os.getuid() if hasattr(os, "getuid") else 0


@cache
def _cache_directory() -> str | None:
    """Named after the whole engine's source, since Numba misses edits to a callee's file."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    for home in _cache_homes():
        with suppress(OSError):
            home.mkdir(mode=0o700, parents=True, exist_ok=True)
            if home.lstat().st_uid == _user():  # cached code is run, so it must be the user's own
                directory = home / hashlib.sha256(sources).hexdigest()[:16]
                directory.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=directory).close()
                return str(directory)
    return None


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    directory = _cache_directory()
    if directory:
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, directory
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = theirs
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a function into each kernel that calls it."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


@inlined
def at(array: Any, index: int) -> Any:
    """`array[index]` with no test for a negative index."""
    return array[np.uint64(index)]


def _bit_cast(source: Any, result: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(result))

    return intrinsic(lambda _context, value: (result(source), generate))


# Numba keeps `int(x)` unsigned, mixes signed with unsigned into floats, and compiles a function
# again for each literal it is called with. `wide` makes a plain 64-bit integer of anything.
wide = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint64)
bits_of: Callable[[float], int] = _bit_cast(numba.float64, numba.int64)
float_of: Callable[[int], float] = _bit_cast(numba.int64, numba.float64)


@contextmanager
def announcing_compiles(monitor: Monitor) -> Iterator[None]:
    """Say so, once, if anything has to be compiled inside the block."""
    pending = ["Compiling the engine. This happens once, and takes some seconds."]

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            if pending:
                monitor.note(pending.pop())

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
