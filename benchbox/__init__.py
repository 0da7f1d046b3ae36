"""Which optimizer finds the global minimum of this function, from where, and at what cost?

The names in `__all__` are the supported interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "1.0.0"
__all__ = ["BenchboxError", "Results", "function", "get_function", "load", "optimizer", "run"]

if TYPE_CHECKING:
    from benchbox.api import Results, load, run
    from benchbox.catalog import get_function
    from benchbox.errors import BenchboxError
    from benchbox.optimizers.own import optimizer
    from benchbox.problem import function
else:
    # Loaded on first use, so that `benchbox --help` and worker processes import only what they need.
    _HOMES = {
        "BenchboxError": "errors",
        "Results": "api",
        "function": "problem",
        "get_function": "catalog",
        "load": "api",
        "optimizer": "optimizers.own",
        "run": "api",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'benchbox' has no attribute {name!r}")
        return getattr(import_module(f"benchbox.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
