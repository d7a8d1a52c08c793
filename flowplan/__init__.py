"""Plan commercial formation flight, after Kent and Richards (2015)."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flowplan import source  # noqa: F401 (it must see the files that are about to be imported)
from flowplan.errors import FlowplanError

if TYPE_CHECKING:
    from flowplan.api import open_plan, plan, plot_sweep, read_flights, route, sweep
    from flowplan.results.record import Simulation
    from flowplan.store.study import open_study
    from flowplan.studies.plan import Plan, Route

__version__ = "0.3.0"
__all__ = [
    "FlowplanError",
    "Plan",
    "Route",
    "Simulation",
    "open_plan",
    "open_study",
    "plan",
    "plot_sweep",
    "read_flights",
    "route",
    "sweep",
]

# Imported on first use, because Numba, Dask and pandas take seconds to load.
_HOMES = {"Plan": "studies.plan", "Route": "studies.plan", "open_study": "store.study"}
_HOMES |= {"Simulation": "results.record"}


def _import(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'flowplan' has no attribute {name!r}")
    return getattr(import_module(f"flowplan.{_HOMES.get(name, 'api')}"), name)


if not TYPE_CHECKING:  # or a checker would let any misspelt name pass
    __getattr__ = _import


def __dir__() -> list[str]:
    return __all__
