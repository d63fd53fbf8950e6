"""Find the controls that teach you most about a controllable Markov chain in one run.

The names here are the whole public API; docs/python.md describes them. They load on first use,
so that importing cmcx costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cmcx.version import VERSION

if TYPE_CHECKING:
    from cmcx.errors import CmcxError, InputError, LiveError
    from cmcx.experiment.describe import inspect
    from cmcx.experiment.explore import explore
    from cmcx.experiment.explorer import Explorer
    from cmcx.experiment.optimize import optimize, rollout
    from cmcx.experiment.redraw import draw_report
    from cmcx.experiment.solve import solve_maze
    from cmcx.experiment.sweep import sweep
    from cmcx.monitor import Monitor
    from cmcx.store.run import Run, open_run

__version__ = VERSION
__all__ = [
    "CmcxError",
    "Explorer",
    "InputError",
    "LiveError",
    "Monitor",
    "Run",
    "draw_report",
    "explore",
    "inspect",
    "open_run",
    "optimize",
    "rollout",
    "solve_maze",
    "sweep",
]

_HOMES = {
    "CmcxError": "errors",
    "InputError": "errors",
    "LiveError": "errors",
    "Explorer": "experiment.explorer",
    "Monitor": "monitor",
    "Run": "store.run",
    "draw_report": "experiment.redraw",
    "explore": "experiment.explore",
    "inspect": "experiment.describe",
    "open_run": "store.run",
    "optimize": "experiment.optimize",
    "rollout": "experiment.optimize",
    "solve_maze": "experiment.solve",
    "sweep": "experiment.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cmcx' has no attribute {name!r}")
    return getattr(import_module(f"cmcx.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
