"""Running many variants of a scenario on Dask, and reading what they gave."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cosim.sweeps.table import over_seeds, to_xarray

__all__ = ["over_seeds", "to_xarray"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that a Dask worker can import `supervisor` without the engine."""
    if name not in __all__:
        raise AttributeError(f"module 'cosim.sweeps' has no attribute '{name}'")
    from cosim.sweeps import table

    return getattr(table, name)
