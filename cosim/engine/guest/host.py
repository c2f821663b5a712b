"""A mosaik World for one outside simulator, which runs in a thread and pauses after each of our
steps.

A World of its own leaves the guest its own time resolution and its own way of stepping, and lets
the rest of the scenario treat it as any other component.
"""

import asyncio
import threading
from collections.abc import Mapping
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

from mosaik.async_scenario import AsyncWorld
from mosaik.starters import PythonStarter

from cosim.clock import Clock
from cosim.engine.adapter import PULSE
from cosim.engine.feeds import Array
from cosim.engine.guest.ends import Collector, Feeder
from cosim.engine.guest.launch import Launcher
from cosim.engine.guest.spec import GuestSpec, arguments
from cosim.errors import InputError, RunError, suggest

_PATIENCE = 3.0  # seconds that a guest gets to wind up after a failure


class _Closed(Exception):
    """The run ended early."""


class Host:
    """Runs a guest.

    Call `start`, then `step` once for each step of the clock, and `close` in any case.
    """

    def __init__(self, spec: GuestSpec, name: str, count: int, clock: Clock) -> None:
        self._spec, self._name, self._count, self._clock = spec, name, count, clock
        self._ticks = round(clock.step / spec.time_resolution)
        if abs(self._ticks * spec.time_resolution - clock.step) > 1e-9 * clock.step:
            raise InputError(
                f"`time_resolution` must divide the component's step of {clock.step} s."
            )
        self._requests: SimpleQueue[Mapping[str, list[float]] | None] = SimpleQueue()
        self._replies: SimpleQueue[dict[str, Array] | BaseException] = SimpleQueue()
        self._feeder = Feeder(list(spec.input_ports), self._ticks)
        self._collector = Collector(list(spec.output_ports), self._ticks, self._deliver)
        self._launcher = Launcher(spec, self._check_next_step)
        self._thread = threading.Thread(
            target=self._serve, name=f"mosaik world of {name}", daemon=True
        )
        self._samples_inputs = bool(spec.input_ports)  # until an input is found to trigger it
        self._finished = False
        self._last: dict[str, Array] | BaseException = RunError("the simulator ended early.")

    def start(self) -> None:
        self._thread.start()
        self._reply()

    def step(self, inputs: Mapping[str, list[float]]) -> dict[str, Array]:
        self._requests.put(inputs)
        return self._reply()

    def close(self) -> None:
        if self._thread.is_alive():
            self._requests.put(None)
            self._thread.join(_PATIENCE)
        self._launcher.end_process(self._spec.timeout if self._finished else _PATIENCE)

    def _reply(self) -> dict[str, Array]:
        reply = self._replies.get()
        if isinstance(reply, InputError | RunError):
            raise reply
        if isinstance(reply, BaseException):
            raise RunError(
                f"the simulator of '{self._name}' stopped: {type(reply).__name__}: {reply}"
            ) from reply
        return reply

    # All that follows runs in the thread.

    def _serve(self) -> None:
        try:
            asyncio.run(self._run())
        except BaseException as error:
            self._replies.put(error)
        # The last step's reply waits until the guest has finalised, so that no failure goes unseen.
        else:
            self._finished = True
            self._replies.put(self._last)

    def _pause(self, reply: dict[str, Array]) -> None:
        self._replies.put(reply)
        if (values := self._requests.get()) is None:
            raise _Closed
        self._feeder.values = values

    def _check_next_step(self, time: int, following: int | None) -> None:
        due, end = (time // self._ticks + 1) * self._ticks, self._clock.steps * self._ticks
        if self._samples_inputs and due < min(following or end, end):
            raise RunError(
                f"the simulator goes from tick {time} to {following or 'the end'}, and would miss"
                f" the inputs at {due}. Give the component a `step` that is a multiple of the"
                " simulator's own."
            )

    def _deliver(self, first_tick: int, means: dict[str, Array]) -> None:
        if first_tick == (self._clock.steps - 1) * self._ticks:
            self._last = means
        else:
            self._pause(means)

    async def _run(self) -> None:
        spec = self._spec
        config: Any = {"start_timeout": spec.timeout}
        async with AsyncWorld(
            mosaik_config=config, time_resolution=spec.time_resolution, cache=False
        ) as world:
            try:
                guest = await world.start(
                    self._launcher, self._name, **arguments(spec.init, self._clock)
                )
            # Mosaik raises SystemExit if init gets no answer.
            except (Exception, SystemExit) as error:
                # The World stops only the simulators whose init succeeded.
                with suppress(Exception):
                    await self._launcher.stop()
                raise InputError(f"the simulator did not start: {_worded(error)}") from error
            try:
                members = await self._members(guest)
            except InputError:
                raise
            except Exception as error:
                raise InputError(
                    f"the simulator could not create its entities: {_worded(error)}"
                ) from error
            await self._connect(world, guest, members)
            self._pause({})
            await world.run(until=self._clock.steps * self._ticks, print_progress=False)

    async def _members(self, guest: Any) -> list[Any]:
        spec, clock = self._spec, self._clock
        for item in spec.prepare:
            if item.model:
                await _known("model", item.model, guest.models)(**arguments(item.parameters, clock))
            else:
                methods = {name: getattr(guest.call, name) for name in guest.call}
                await _known("extra method", str(item.method), methods)(
                    **arguments(item.parameters, clock)
                )
        if isinstance(spec.entities, list):
            return [_known("entity", eid, guest.entities) for eid in spec.entities]
        if spec.entities:
            _known("model", spec.entities, guest.models)
            members = [entity for entity in guest.entities.values() if entity.type == spec.entities]
            if len(members) != self._count:
                raise InputError(
                    f"there are {len(members)} {spec.entities} entities. Set `count:"
                    f" {len(members)}`."
                )
            return members
        model = _known("model", str(spec.model), guest.models)
        if isinstance(spec.parameters, list):
            return [await model(**own) for own in arguments(spec.parameters, clock)]
        return list(await model.create(self._count, **arguments(spec.parameters, clock)))

    async def _connect(self, world: AsyncWorld, guest: Any, members: list[Any]) -> None:
        async def start(simulator: Any, name: str, count: int) -> list[Any]:
            factory = await world.start(PythonStarter(lambda: simulator), name)  # type: ignore[arg-type]
            return await factory.Member.create(count)

        def attribute_of(entity: Any, attribute: str, direction: str) -> str:
            if attribute not in getattr(entity.model_mock, f"{direction}_attrs"):
                known = guest.meta["models"][entity.type].get("attrs", [])
                raise InputError(
                    f"a {entity.type} has no {direction} '{attribute}'. {suggest(attribute, known)}"
                )
            return attribute

        (collector,) = await start(self._collector, "cosim:collector", 1)
        for name, port in self._spec.output_ports.items():
            sources = (
                [_known("entity", eid, guest.entities) for eid in port.entities]
                if port.entities
                else members
            )
            self._collector.expect(name, [source.full_id for source in sources], port.initial)
            for source in dict.fromkeys(sources):
                world.connect_one(
                    source, collector, attribute_of(source, port.attribute or name, "output"), name
                )
        if self._spec.input_ports:
            feeders = await start(self._feeder, "cosim:feeder", self._count)
            world.connect_one(collector, feeders[0], PULSE, time_shifted=1, initial_data=True)
            for name, given in self._spec.input_ports.items():
                for feeder, member in zip(feeders, members, strict=True):
                    attribute = attribute_of(member, given.attribute or name, "input")
                    world.connect_one(feeder, member, name, attribute)
                    self._samples_inputs &= not member.triggered_by(attribute)
        elif guest.type == "event-based":
            world.set_initial_event(self._name)


def _known(kind: str, name: str, known: Mapping[str, Any]) -> Any:
    if name not in known:
        raise InputError(f"the simulator has no {kind} '{name}'. {suggest(name, known)}")
    return known[name]


def _worded(error: BaseException) -> str:
    return (
        str(error)
        if isinstance(error, InputError | RunError | SystemExit)
        else f"{type(error).__name__}: {error}"
    )
