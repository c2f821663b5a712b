"""Refusing a fleet that cannot fit in memory, before any of it is made."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from cosim.errors import InputError

# Numbers held for each member. They are rounded down from `battery` and `building`, which hold 63
# and 167 in all where these give 55 and 107, so that a run which would fit is not refused.
_PER_PARAMETER = 1.5
_PER_PORT = 8

_ALWAYS_FITS = 100e6  # bytes


def fleet_bytes(count: int, parameters: int, ports: int) -> float:
    """Return the least memory that a component needs, from its numbers of each."""
    return 8 * count * (_PER_PARAMETER * parameters + _PER_PORT * ports)


def require_memory(needed: float, what: str) -> None:
    """Raise an `InputError` if `what` needs more bytes than this process may have."""
    if needed <= _ALWAYS_FITS:
        return
    limit = _limit()
    if needed > limit:
        raise InputError(
            f"{what} would take at least {needed / 1e9:,.1f} GB of memory, and this process can"
            f" have {limit / 1e9:,.1f} GB. Lower `count`, and let each member stand for several"
            " with a weight, or use a larger machine. COSIM_MEMORY, such as 64GB, sets the limit."
        )


def has_room_for_a_copy() -> bool:
    """Say whether this process and a copy of it could both grow to twice its size."""
    import psutil

    try:
        return bool(4 * psutil.Process().memory_info().rss < _limit())
    except InputError:
        return False


def _limit() -> float:
    """Return COSIM_MEMORY, or the least of what the machine, a batch job and `ulimit` allow."""
    import psutil

    if given := os.environ.get("COSIM_MEMORY"):
        try:
            return 1e9 * float(given.upper().removesuffix("GB"))
        except ValueError:
            raise InputError(f"COSIM_MEMORY is '{given}'. Write it like 64GB.") from None
    limits = [psutil.virtual_memory().total + psutil.swap_memory().total, *_group_limits()]
    if sys.platform == "linux":
        process = psutil.Process()
        address_space = process.rlimit(psutil.RLIMIT_AS)[0]
        if address_space != psutil.RLIM_INFINITY:
            limits.append(address_space - process.memory_info().vms)
    return float(min(limits))


def _group_limits() -> Iterator[int]:
    """Yield the limits of Linux's control groups, which Slurm and containers set."""
    try:
        memberships = Path("/proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in memberships:
        _, controllers, group = line.split(":", 2)
        if controllers not in ("", "memory"):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        for level in (Path(group), *Path(group).parents):
            with suppress(OSError, ValueError):  # no such file, or "max"
                yield int(Path(f"/sys/fs/cgroup/{controllers}/{level}", name).read_text())
