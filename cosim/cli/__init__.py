"""The `cosim` command. Each module here that defines `command` is the subcommand of its name."""

import atexit
import gc
import io
import os
import pkgutil
import sys
import traceback
from functools import cache
from importlib import import_module
from typing import Annotated

import typer

import cosim
from cosim.errors import InputError, RunError, warnings_to
from cosim.garbage import seldom_collecting


def _version(wanted: bool) -> None:
    if wanted:
        print(f"cosim {cosim.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Show the version.")
    ] = False,
) -> None:
    """Co-simulate demand-side energy flexibility. Start with: cosim run neighbourhood"""


@cache
def _print_warning(message: str) -> None:
    """The cache lets each warning through once, though a sweep checks every variant."""
    print(f"Warning: {message}", file=sys.stderr)


def _escape_what_cannot_be_printed() -> None:
    """Write Ł as \\u0141 where the output's code page lacks it, as in a pipe on Windows."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


@seldom_collecting()
def main() -> None:
    """Exit with 0 on success, 2 for bad input, 1 for a failed run and 130 after Ctrl-C."""
    atexit.register(gc.freeze)  # or Python would search for garbage once more as it ends
    _escape_what_cannot_be_printed()
    app = typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, callback=_root
    )
    for module in pkgutil.iter_modules(__path__):
        if not module.name.startswith("_"):
            app.command(module.name)(import_module(f"{__name__}.{module.name}").command)
    try:
        with warnings_to(_print_warning):
            app(prog_name="cosim")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError as error:
        remedy = "Use fewer members or steps, or a larger machine."
        print(f"Failed: the memory ran out. {error} {remedy}", file=sys.stderr)
        sys.exit(1)
    except (RunError, OSError) as error:
        print(f"Failed: {error}", file=sys.stderr)
        if os.environ.get("COSIM_DEBUG"):
            traceback.print_exc()
        elif error.__cause__ and not isinstance(error.__cause__, RunError):
            frame = traceback.extract_tb(error.__cause__.__traceback__)[-1]
            print(
                f"  at {frame.filename}:{frame.lineno}. Set COSIM_DEBUG=1 for the traceback.",
                file=sys.stderr,
            )
        sys.exit(1)
