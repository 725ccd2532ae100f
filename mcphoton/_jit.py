"""How mcphoton compiles with numba."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

# Inside compiled code these are machine types, which Python's annotations cannot express.
Record = Any
Number = Any

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Without error_model="numpy" each division holds a branch, and its loop does not vectorise.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "nsz"}}
# Helpers allocate nothing, so they need not count references, which is atomic and slow.
_INTERNAL: dict[str, Any] = {**_OPTIONS, "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def compiled(function: _Function) -> _Function:
    """Compile a function that only other compiled code calls."""
    return cast(_Function, numba.njit(**_INTERNAL)(function))


def inlined(function: _Function) -> _Function:
    """As `compiled`, and merged into each caller, so that the caller's loop can vectorise."""
    return cast(_Function, numba.njit(forceinline=True, **_INTERNAL)(function))


def kernel(function: _Function) -> _Function:
    """Compile an entry point that releases the GIL and is cached on disk where that is possible."""
    # numba notices edits to the kernel's own file only. Its cache is named for the function, so a
    # digest of the sibling files in that name keeps a stale kernel from outliving a changed helper.
    function.__qualname__ += "_" + _source_digest(Path(inspect.getfile(function)).parent)
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # no writable cache folder
        return cast(_Function, numba.njit(nogil=True, **_OPTIONS)(function))


@cache
def _source_digest(folder: Path) -> str:
    sources = [Path(__file__), *sorted(folder.glob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]
