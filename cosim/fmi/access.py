"""Getting and setting a fixed list of numeric variables, with buffers that are made once."""

from collections.abc import Callable, Sequence
from ctypes import c_size_t, c_uint32, c_void_p
from typing import Any

from cosim.errors import InputError
from cosim.fmi.variables import Variable

WARNING, DISCARD, ERROR, FATAL = 1, 2, 3, 4
"""The statuses that an FMI call returns, beside 0 for success."""


class Access:
    """The variables of one instance, in the order given.

    There is one call to the FMU for each type.
    """

    def __init__(self, native: Any, version: int, variables: Sequence[Variable]) -> None:
        enumeration = "Integer" if version == 2 else "Int64"
        by_type: dict[str, dict[int, Variable]] = {}
        for index, variable in enumerate(variables):
            kind = enumeration if variable.type == "Enumeration" else variable.type
            by_type.setdefault(kind, {})[index] = variable
        self._count = len(variables)
        self._groups = [_Group(native, version, kind, some) for kind, some in by_type.items()]
        self.get: Callable[[], list[float]] = self._get
        self.set: Callable[[Sequence[float]], None] = self._set
        if len(self._groups) == 1 and self._groups[0].plain:
            self.get, self.set = self._groups[0].get_all, self._groups[0].set_all

    def _get(self) -> list[float]:
        values = [0.0] * self._count
        for group in self._groups:
            found = group.get_all()
            for index, place, _ in group.places:
                values[index] = float(found[place])
        return values

    def _set(self, values: Sequence[float]) -> None:
        if len(values) != self._count:
            raise ValueError(f"{len(values)} values for {self._count} variables")
        for group in self._groups:
            group.set_some(values)


class _Group:
    def __init__(
        self, native: Any, version: int, kind: str, variables: dict[int, Variable]
    ) -> None:
        from fmpy import fmi2, fmi3

        starts: dict[int, int] = {}
        size = 0
        for variable in variables.values():
            if variable.reference not in starts:
                starts[variable.reference] = size
                size += variable.size
        self.places = [
            (index, starts[variable.reference] + variable.position, variable)
            for index, variable in variables.items()
        ]
        in_order = [place for _, place, _ in self.places] == list(range(size))
        self.plain = in_order and self.places[0][2].real
        self._whole = len({place for _, place, _ in self.places}) == size
        c_type = getattr(fmi2 if version == 2 else fmi3, f"fmi{version}{kind}")
        self._buffer = (c_type * size)()
        references = (c_uint32 * len(starts))(*starts)
        # The bare C functions, with arguments that need no conversion: FMPy's layers cost more than
        # a small FMU does.
        self._getter = native.dll[f"fmi{version}Get{kind}"]
        self._setter = native.dll[f"fmi{version}Set{kind}"]
        arguments = [c_void_p(native.component), references, c_size_t(len(starts)), self._buffer]
        self._arguments = (*arguments, c_size_t(size)) if version == 3 else tuple(arguments)

    def get_all(self) -> list[float]:
        if (status := self._getter(*self._arguments)) > WARNING:
            fail(self._getter, status)
        return self._buffer[:]

    def set_all(self, values: Sequence[float]) -> None:
        self._buffer[:] = values
        if (status := self._setter(*self._arguments)) > WARNING:
            fail(self._setter, status)

    def set_some(self, values: Sequence[float]) -> None:
        if not self._whole:  # the rest of an array stays as it is
            self.get_all()
        for index, place, variable in self.places:
            value = values[index]
            self._buffer[place] = value if variable.real else int(value)
            if variable.type == "Boolean" and value not in (0, 1):
                raise InputError(
                    f"'{variable.name}' is a Boolean, so it takes 0 or 1, not {value:g}."
                )
            if variable.items and value not in variable.items.values():
                raise InputError(f"'{variable.name}' has no item {value:g}. {variable.explanation}")
            if not variable.real and self._buffer[place] != value:
                raise InputError(
                    f"'{variable.name}' is of type {variable.type}, which cannot hold {value:g}."
                )
        if (status := self._setter(*self._arguments)) > WARNING:
            fail(self._setter, status)


def fail(function: Any, status: int) -> None:
    """Raise what FMPy raises for a status worse than a warning."""
    from fmpy.fmi1 import FMICallException

    raise FMICallException(function=function.__name__, status=status)
