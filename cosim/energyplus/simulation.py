"""One building in a worker, stepped from outside.

EnergyPlus keeps the loop to itself and calls back. So it runs in a thread, which waits in a
callback for the next step's inputs.
"""

import math
import shutil
import threading
from collections.abc import Callable, Sequence
from datetime import timedelta
from functools import partial
from queue import SimpleQueue
from typing import Any

import numpy as np

from cosim.energyplus.case import Case, Command, Reading
from cosim.energyplus.error_file import read_messages, why_it_stopped
from cosim.energyplus.session import Session
from cosim.energyplus.zones import Zones
from cosim.errors import InputError, RunError, warn

_NO_COMMAND = (0.0, 0.0, math.nan)
_STACK_BYTES = 64 * 2**20


class Simulation:
    """Sizes and warms up a building, which then waits at midnight of its first day."""

    def __init__(self, case: Case) -> None:
        self._case = case
        session = self._session = Session(case.text, case.weather)
        self._zones = Zones(session, case)
        for variable in case.exchange.variables:
            session.data.request_variable(session.state, variable.name, variable.key)
        self._orders: SimpleQueue[tuple[Sequence[float], int] | None] = SimpleQueue()
        self._answers: SimpleQueue[Any] = SimpleQueue()
        self._command: Sequence[float] = _NO_COMMAND
        self._done = 0  # zone time steps since the warm-up
        self._is_live = False
        self._is_stopping = False
        self._listen()
        threading.stack_size(_STACK_BYTES)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        self._answer(InputError)

    # What the worker calls

    def read(self, _: None) -> list[float]:
        """Return a row of outputs in which only the present values are filled in."""
        return self._row(np.zeros(len(self._sums)))

    def step(self, command: Sequence[float] | None, seconds: int) -> list[float]:
        """Advance under a command, or as the IDF has it, and return a row of outputs."""
        self._orders.put((command or _NO_COMMAND, seconds // self._case.timestep))
        self._answer(RunError)
        return self._row(self._sums / seconds)

    def steps(self, commands: Sequence[Sequence[float] | None], seconds: int) -> list[list[float]]:
        return [self.step(command, seconds) for command in commands]

    def finish(self, _: None) -> None:
        """Let EnergyPlus write its files, and pass on the warnings in them."""
        self.close()
        for message in read_messages(self._session.folder):
            warn(str(message).removeprefix("Warning: "))

    def close(self) -> None:
        self._orders.put(None)
        self._thread.join()
        if self._case.keep:
            shutil.copytree(self._session.folder, self._case.keep, dirs_exist_ok=True)

    def _answer(self, kind: type[Exception]) -> None:
        """Wait until EnergyPlus has paused, and raise `kind` if it has ended instead."""
        answer = self._answers.get()
        if answer is not None:
            self.close()
            raise answer if isinstance(answer, Exception) else kind(answer)

    def _row(self, means: np.ndarray) -> list[float]:
        row: list[float] = means.tolist()
        row[Reading.TEMPERATURE] = self._zones.temperature()
        for place, handle in self._last_values:
            row[place] = self._value(handle)
        return row

    # What runs in EnergyPlus's thread

    def _listen(self) -> None:
        runtime = self._session.runtime
        callbacks = {
            runtime.callback_begin_zone_timestep_before_set_current_weather: self._before_timestep,
            runtime.callback_begin_system_timestep_before_predictor: self._before_thermostats,
            runtime.callback_end_system_timestep_after_hvac_reporting: self._after_system_step,
            runtime.callback_end_zone_timestep_after_zone_reporting: self._after_timestep,
        }
        for register, callback in callbacks.items():
            register(self._session.state, self._guarded(callback))

    def _guarded(self, callback: Callable[[], None]) -> Callable[[Any], None]:
        """An exception cannot pass through EnergyPlus, which would just carry on."""

        def call(state: Any) -> None:
            try:
                if not self._is_stopping:
                    callback()
            except Exception as error:
                self._stop()
                self._answers.put(error)

        return call

    def _run(self) -> None:
        if self._session.run():
            self._answers.put("EnergyPlus has reached the end of its run period.")
        else:
            self._answers.put(why_it_stopped(self._session.folder))

    def _stop(self) -> None:
        self._is_stopping = True
        self._session.stop()

    def _before_timestep(self) -> None:
        session = self._session
        if not self._is_live and session.in_run_period():
            self._is_live = not session.data.warmup_flag(session.state)
            if self._is_live:
                self._find_handles()
                self._pause()

    def _before_thermostats(self) -> None:
        if self._is_live:
            self._zones.steer(self._command)

    def _after_system_step(self) -> None:
        if self._is_live and self._of_the_system:
            seconds = 3600 * self._session.data.system_time_step(self._session.state)
            self._add_up(self._of_the_system, seconds)

    def _after_timestep(self) -> None:
        if not self._is_live:
            return
        session, seconds = self._session, self._case.timestep
        self._check_clock()
        self._add_up(self._of_the_zones, seconds)
        for place, handle, factor in self._meters:
            self._sums[place] += factor * session.data.get_meter_value(session.state, handle)
        comfort = np.array(self._zones.comfort())
        self._sums[Reading.DISCOMFORT : Reading.GAP + 1] += comfort * seconds
        self._done += 1
        if self._done == self._pause_at:
            self._pause()

    def _add_up(self, variables: list[tuple[int, int, bool]], seconds: float) -> None:
        for place, handle, is_summed in variables:
            self._sums[place] += self._value(handle) * (1 if is_summed else seconds)

    def _pause(self) -> None:
        """Hand over to the worker, and take its next order."""
        self._answers.put(None)
        order = self._orders.get()
        if order is None:
            return self._stop()
        self._command, timesteps = order
        self._pause_at = self._done + timesteps
        self._sums[:] = 0
        session = self._session
        for handle, value in zip(self._actuators, self._command[len(Command) :], strict=False):
            session.data.set_actuator_value(session.state, handle, value)

    def _check_clock(self) -> None:
        data, state = self._session.data, self._session.state
        days, seconds = divmod(self._done * self._case.timestep, 86400)
        day = self._case.first_day + timedelta(days)
        ours = day.month, day.day, seconds // 3600
        theirs = data.month(state), data.day_of_month(state), data.hour(state)
        if ours != theirs:
            raise RunError(
                f"EnergyPlus is at (month, day, hour) {theirs}, and the run at {ours}. Check that"
                " the weather file has every day of the run."
            )

    def _find_handles(self) -> None:
        session, exchange = self._session, self._case.exchange
        data, state = session.data, session.state
        self._zones.find()
        self._value = partial(data.get_variable_value, state)
        self._actuators = [
            _found(data.get_actuator_handle(state, *actuator), actuator)
            for actuator in exchange.actuators
        ]
        self._last_values: list[tuple[int, int]] = []
        self._of_the_system: list[tuple[int, int, bool]] = []
        self._of_the_zones: list[tuple[int, int, bool]] = []
        for place, variable in enumerate(exchange.variables, len(Reading)):
            handle = _found(data.get_variable_handle(state, *variable[:2]), variable[:2])
            if variable.is_summed or variable.is_averaged:
                group = self._of_the_system if variable.in_system_steps else self._of_the_zones
                group.append((place, handle, variable.is_summed))
            else:
                self._last_values.append((place, handle))
        first_meter = len(Reading) + len(exchange.variables)
        self._meters = self._find_meters(first_meter)
        self._sums = np.zeros(first_meter + len(exchange.meters))

    def _find_meters(self, first: int) -> list[tuple[int, int, float]]:
        """Return each meter's place in the row, its handle, and a factor."""
        session, exchange = self._session, self._case.exchange
        electric = {
            Reading.POWER: exchange.power_meter,
            Reading.HEATING: "Heating:Electricity",
            Reading.COOLING: "Cooling:Electricity",
        }
        meters = [(int(place), session.meter(name), 1e-3) for place, name in electric.items()]
        for place, name in enumerate(exchange.meters, first):
            meters.append((place, _found(session.meter(name), name), 1.0))
        # A building that uses no electricity for a purpose has no meter for it.
        return [meter for meter in meters if meter[1] >= 0]


def _found(handle: int, what: object) -> int:
    if handle < 0:
        raise InputError(f"EnergyPlus has no {what}. `cosim describe FILE.idf` lists what it has.")
    return handle
