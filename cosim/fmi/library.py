"""Loading an FMU's shared library, and collecting what it logs."""

import contextlib
import itertools
import re
from collections import deque
from ctypes import byref
from functools import cache
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from cosim.errors import InputError, warn
from cosim.fmi import linking
from cosim.fmi.access import DISCARD, WARNING
from cosim.fmi.model import Interface, Model

_MARKUP = re.compile(r'<\w+ (?:category|name)="\w*">|</\w+>|&#+10;')
"""JModelica wraps its messages in XML."""

_numbers = itertools.count()
_logs: WeakValueDictionary[bytes, "Log"] = WeakValueDictionary()


class Log:
    """What one instance has logged.

    Attributes:
        messages: the last few of any kind, to explain a failure.
        warnings: those of a warning or an error that `pass_on` has not yet issued.
    """

    def __init__(self) -> None:
        self.name = f"cosim{next(_numbers)}"
        self.messages: deque[str] = deque(maxlen=8)
        self.warnings: list[str] = []
        _logs[self.name.encode()] = self

    def add(
        self, environment: Any, status: int, category: bytes | None, message: bytes | None
    ) -> None:
        written = (message or b"").decode("utf-8", "replace")
        text = " ".join(_MARKUP.sub("", written).split())[:500]
        if not text:
            return
        self.messages.append(text)
        if status >= WARNING and status != DISCARD:
            self.warnings.append(text)

    def note_status(self, status: int) -> None:
        """Count a step's warning, also if it came without a message."""
        if status == WARNING and not self.warnings:
            self.warnings.append("A step returned a warning, with no message.")

    def pass_on(self) -> None:
        """Issue the warnings. That cannot be done in `add`, which C code calls."""
        warnings, self.warnings = self.warnings, []
        for text in warnings:
            warn(text)

    def __str__(self) -> str:
        if not self.messages:
            return "Its log is empty."
        return "\n  ".join(["Its log says:", *self.messages])


def load(model: Model, interface: Interface, folder: Path, log: Log) -> Any:
    """Return FMPy's object for an unpacked FMU."""
    from fmpy import fmi2, fmi3

    kinds = {2: (fmi2.FMU2Slave, fmi2.FMU2Model), 3: (fmi3.FMU3Slave, fmi3.FMU3Model)}
    binary = folder / model.binary(interface)
    linking.load_carried(binary)
    try:
        # FMPy changes folder, and does not change back after a failure.
        with contextlib.chdir(folder):
            return kinds[model.version][interface == "model_exchange"](
                guid=model.raw.guid,
                modelIdentifier=model.interfaces[interface].modelIdentifier,
                unzipDirectory=str(folder),
                instanceName=log.name,
                libraryPath=str(binary),
            )
    except Exception as error:  # FMPy raises plain exceptions
        cause = str(error.__context__ or error).replace(str(binary), binary.name)
        raise InputError(_why_not_loaded(cause)) from None


def instantiate(native: Any, model: Model, log: Log) -> None:
    """Make the instance.

    Logging is on, because many FMUs give no cause for a failure without it.
    """
    if model.version == 2:
        native.instantiate(callbacks=_callbacks(), loggingOn=True)
    else:
        native.instantiate(loggingOn=True, logMessage=log.add)


def _why_not_loaded(cause: str) -> str:
    found = re.search(r"(\S+): cannot open shared object file|Library not loaded: (\S+)", cause)
    if not found:
        hint = (
            " A library that it needs may be missing: its author can say which."
            if "dependencies" in cause
            else ""
        )
        return f"its binary cannot be loaded: {cause}.{hint}"
    return linking.missing(Path(found[1] or found[2]).name)


def _log_fmi2(
    environment: Any, name: bytes, status: int, category: bytes | None, message: bytes | None
) -> None:
    """FMPy formats FMI 2 messages in a proxy that has one receiver for the whole process."""
    if log := _logs.get(name):
        log.add(environment, status, category, message)
    elif not (name or b"").startswith(b"cosim"):
        from fmpy.fmi1 import printLogMessage

        printLogMessage(environment, name, status, category, message)


@cache
def _receiver() -> Any:
    from fmpy import fmi2

    return fmi2.fmi2CallbackLoggerTYPE(_log_fmi2)


def _callbacks() -> Any:
    from fmpy import fmi2

    callbacks = fmi2.fmi2CallbackFunctions()
    callbacks.logger = _receiver()
    callbacks.allocateMemory = fmi2.defaultCallbacks.allocateMemory
    callbacks.freeMemory = fmi2.defaultCallbacks.freeMemory
    # Without the proxy, messages come with their placeholders unfilled.
    with contextlib.suppress(OSError):
        from fmpy.logging import addLoggerProxy

        addLoggerProxy(byref(callbacks))
    return callbacks
