"""Errors, grouped by whose fault they are, and warnings of input that is possible but unlikely."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

__all__ = ["InputError", "InputWarning", "RunError", "missing_extra", "suggest", "warn"]


class InputError(ValueError):
    """A file or an argument is wrong. Each problem names the place and the remedy. Exit code 2."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = list(problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n".join([f"{len(self.problems)} problems:", *(f"- {p}" for p in self.problems)])


class RunError(RuntimeError):
    """A run started and could not finish. Exit code 1."""


class InputWarning(UserWarning):
    """An input is possible but unlikely, as after a slip in a unit.

    The work goes on with it as it is.
    """


_listener: ContextVar[Callable[[str], object] | None] = ContextVar("listener", default=None)


def warn(message: str) -> None:
    """Issue an `InputWarning`, or hand the message to the innermost `warnings_to`."""
    listener = _listener.get()
    if listener is None:
        warnings.warn(message, InputWarning, stacklevel=3)
    else:
        listener(message)


@contextmanager
def warnings_to(listener: Callable[[str], object]) -> Iterator[None]:
    """Send what `warn` is told within the block to `listener`, which can add the place or keep it
    for a report.
    """
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def suggest(word: object, known: Iterable[str]) -> str:
    """Return a sentence that offers the closest known name, or lists the names if none is close."""
    names = list(known)
    by_lower = {name.lower(): name for name in names}
    if close := get_close_matches(str(word).lower(), by_lower, n=1, cutoff=0.65):
        return f"Did you mean '{by_lower[close[0]]}'?"
    if not names:
        return "There are none to choose from."
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."


def missing_extra(extra: str, purpose: str) -> InputError:
    """Return the error for an optional dependency that is not installed."""
    return InputError(
        f"{purpose} needs the '{extra}' extra. In a checkout of cosim, run: pip install"
        f" '.[{extra}]'"
    )
