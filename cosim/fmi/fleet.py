"""Instances of one FMU in worker processes, stepped together."""

import ctypes
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.errors import InputError
from cosim.fmi.instance import Fmu, Names
from cosim.fmi.linking import find_libraries
from cosim.fmi.model import Model, read_model
from cosim.workers import Tally, Workers

Starts = Mapping[str, float | str]


class Fleet:
    """One instance of an FMU for each member, in worker processes. Use it in a `with` block.

    Members never share state, and they step side by side on all cores. A crash, an exit or a hang
    raises a `RunError` that names the member. Values are the FMU's own numbers.

    Args:
        path: as for `Fmu`.
        members: each member's start values, by variable name.
        inputs: the inputs and tunable parameters that `step` sets.
        states: the variables that it reads at the end of the step.
        flows: those that it averages over the step.
        workers: how many members may work at once. The default is the number of cores. With 0
            they live in this process, unguarded.
        timeout: the most seconds that one member may take to start, or for one `step`.
        options: those of `Fmu`, such as `start_time` and `tolerance`.

    Attributes:
        can_save: whether `save` works.
        warnings: counts the FMU's warnings, and inputs that are outside its limits.

    Example:
        members = [{"therm_cond_G": 300}, {"therm_cond_G": 500}]
        with Fleet("house.fmu", members, inputs=["u"], states=["temRoo.T"]) as houses:
            kelvin = houses.step([[0.4], [0.6]], [1800, 3600])[:, 0]
    """

    def __init__(
        self,
        path: str | Path | Model,
        members: Sequence[Starts],
        *,
        inputs: Sequence[str] = (),
        states: Sequence[str] = (),
        flows: Sequence[str] = (),
        workers: int | None = None,
        timeout: float = math.inf,
        **options: Any,
    ) -> None:
        model = path if isinstance(path, Model) else read_model(path)
        interface = model.interface(options.get("interface"))
        alone = model.needs_own_process(interface)
        if alone and workers == 0 and len(members) > 1:
            raise InputError(
                f"members of {model.name} could share their state in one process. Remove `workers`."
            )
        self._inputs = tuple(inputs)
        limits = [model.number(name).limits for name in inputs]
        self._limits = np.array(limits).reshape(-1, 2).T
        self._has_limits = bool(np.isfinite(self._limits).any())
        self.warnings = Tally()
        names = self._inputs, tuple(states), tuple(flows)
        self._workers = Workers(
            partial(_Member, model, options, *names),
            members,
            label=model.name,
            parallel=workers,
            alone=alone,
            timeout=timeout,
            preload=partial(_preload, model, interface, find_libraries(model, interface)),
            tally=self.warnings,
        )
        self.can_save = bool(model.interfaces[interface].canGetAndSetFMUstate)

    def read(self) -> NDArray[np.float64]:
        """Return a row for each member with the present values of its states, then its flows."""
        return np.array(self._workers.call("read"))

    def step(self, inputs: ArrayLike, ends: Sequence[float]) -> NDArray[np.float64]:
        """Set the inputs, and take a sub-step to each of the FMU's times `ends`.

        Args:
            inputs: a row for each member.
            ends: in seconds, evenly spaced from the present time.

        Returns:
            A row for each member: its states at the last end, then the means of its flows.
        """
        rows = np.asarray(inputs, dtype=float)
        if self._has_limits:
            self._note_limits(rows)
        return np.array(self._workers.call("step", rows.tolist(), ends))

    def _note_limits(self, rows: NDArray[np.float64]) -> None:
        low, high = self._limits
        outside = (rows < low) | (rows > high)
        if not np.count_nonzero(outside):
            return
        for column in np.flatnonzero(outside.any(axis=0)):
            members = np.flatnonzero(outside[:, column])
            message = (
                f"'{self._inputs[column]}' is {rows[members[0], column]:g}, and the FMU is made for"
                f" {low[column]:g} to {high[column]:g}."
            )
            self.warnings.add(int(members[0]), message, len(members))

    def save(self) -> object:
        """Return the members' states, which `restore` can go back to. This needs `can_save`."""
        return self._workers.call("save")

    def restore(self, state: Any) -> None:
        """Go back to states that this fleet has saved."""
        self._workers.call("restore", state)

    def close(self) -> None:
        """Free the instances, end the processes and delete their files."""
        self._workers.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()


def _preload(model: Model, interface: str, libraries: list[str]) -> None:
    import_module(f"fmpy.fmi{model.version}")
    if interface == "model_exchange":
        import_module("cosim.fmi.cvode")
    for path in libraries:  # the user's program may have loaded one from a place of its own
        with suppress(OSError):
            ctypes.CDLL(path)


class _Member:
    """One instance, in its worker."""

    def __init__(
        self,
        model: Model,
        options: dict[str, Any],
        inputs: Names,
        states: Names,
        flows: Names,
        starts: Starts,
    ) -> None:
        self._fmu = Fmu(model, starts, **options)
        self._outputs = *states, *flows
        self._saved: list[object] = []
        self.step = self._fmu.loop(inputs, states, flows)

    def read(self, _: None) -> list[float]:
        return self._fmu.get(*self._outputs)

    def save(self, _: None) -> int:
        self._saved.append(self._fmu.save())
        return len(self._saved) - 1

    def restore(self, number: int) -> None:
        self._fmu.restore(self._saved[number])

    def close(self) -> None:
        self._fmu.close()
