"""Which optimizer finds the global minimum of this function, from where, and at what cost?

The names in `__all__` are the supported interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from benchbox.support.version import __version__ as __version__

__all__ = ["BenchboxError", "Results", "function", "get_function", "load", "optimizer", "run"]

if TYPE_CHECKING:
    from benchbox.api import Results, load, run
    from benchbox.optimizers.external.own import optimizer
    from benchbox.problems.own import function
    from benchbox.study.catalog import get_function
    from benchbox.support.errors import BenchboxError
else:
    # Loaded on first use, so that `benchbox --help` and worker processes import only what they need.
    _HOMES = {
        "BenchboxError": "support.errors",
        "Results": "api",
        "function": "problems.own",
        "get_function": "study.catalog",
        "load": "api",
        "optimizer": "optimizers.external.own",
        "run": "api",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'benchbox' has no attribute {name!r}")
        return getattr(import_module(f"benchbox.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
