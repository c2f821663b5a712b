"""Telling the user what an outside simulator has warned of."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import gmtime, strftime

import cosim
from cosim.errors import warn
from cosim.workers import Tally


@contextmanager
def counting_warnings(tally: Tally, owner: cosim.Component, index: int) -> Iterator[None]:
    """Wrap step `index`. After the last step or a failure, the counts go into the results."""
    clock = owner.clock
    tally.when = strftime("at %Y-%m-%dT%H:%M:%SZ", gmtime(clock.start + index * clock.step))
    is_last = True
    try:
        yield
        is_last = index == clock.steps - 1
    finally:
        if is_last:
            for sentence in tally.drain():
                warn(f"'{owner.name}' gave {sentence}")
