"""The one place that touches the bindings, which exist only inside a component."""

import sys
from typing import Any

from .errors import AkshiError


def interface(name: str) -> Any:
    """The bindings of one interface of wit/full.wit."""
    module = sys.modules.get(f"wit_world.imports.{name}")
    if module is None:
        raise RuntimeError("the host can be called only from an agent that `akshi build` has built")
    return module


def call(name: str, function: str, *args: object) -> Any:
    """Makes a host call, and turns its `code: detail` error into an `AkshiError`."""
    target = getattr(interface(name), function)
    try:
        return target(*args)
    except sys.modules["componentize_py_types"].Err as error:
        code, _, detail = str(error.value).partition(": ")
    # Raised out here because Err is frozen, and so cannot be part of a traceback.
    raise AkshiError(code, detail)
