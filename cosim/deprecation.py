"""Keeping an old name working after it has been replaced.

Nothing that was released is ever removed, so a warning names the better way and no date.
"""

import functools
import warnings
from collections.abc import Callable
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class CosimDeprecationWarning(FutureWarning):
    """A name still works, but another has taken its place."""


def warn_renamed(old: str, new: str, stacklevel: int = 2) -> None:
    """Tell the user of a new name. `stacklevel` counts from the caller, as in `warnings.warn`."""
    message = f"{old} is now called {new}. The old name keeps working."
    warnings.warn(message, CosimDeprecationWarning, stacklevel=stacklevel + 1)


def renamed(function: Callable[Arguments, Result], old: str) -> Callable[Arguments, Result]:
    """Return `function` under its old name, as in `old_name = renamed(new_name, "old_name")`."""

    @functools.wraps(function)
    def under_old_name(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        warn_renamed(f"`{old}`", f"`{function.__name__}`")
        return function(*args, **kwargs)

    return under_old_name


def renamed_argument(
    old: str, new: str
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Return a decorator that lets a function take its argument `new` by the name `old` too."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @functools.wraps(function)
        def with_old_argument(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            if old in kwargs:
                if new in kwargs:
                    raise TypeError(
                        f"{function.__name__}() got both `{new}` and its old name `{old}`. Give"
                        " one."
                    )
                warn_renamed(f"The argument `{old}` of {function.__name__}", f"`{new}`")
                kwargs[new] = kwargs.pop(old)
            return function(*args, **kwargs)

        return with_old_argument

    return decorate
