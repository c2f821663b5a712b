"""Building and running the mosaik World."""

import asyncio
import contextvars
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import networkx as nx

from cosim.engine.adapter import MESSAGE, PULSE, ComponentSimulator, LogSimulator
from cosim.engine.group import Group
from cosim.engine.node import Node
from cosim.engine.shortcuts import take_shortcuts
from cosim.workers import interruptible

OnTick = Callable[[int], None]


class _Stopped(Exception):
    """The calling thread was interrupted."""


def run_world(
    nodes: Mapping[str, Node], tick: int, ticks: int, on_tick: OnTick, fuse: bool
) -> None:
    """Run started nodes for `ticks` ticks of `tick` seconds, calling `on_tick` every so often.

    Each node is a simulator of its own, unless `fuse` puts them all in one.
    """
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:
        return _run_in_thread(nodes, tick, ticks, on_tick, fuse)
    with _no_thread_for_bars():
        asyncio.run(_run(nodes, tick, ticks, on_tick, fuse))
    # mosaik swallows a KeyboardInterrupt, which must not pass for a finished run.
    if any(node.done < node.part.clock.steps for node in nodes.values()):
        raise KeyboardInterrupt


@contextmanager
def _no_thread_for_bars() -> Iterator[None]:
    """Keep mosaik's hidden bars from starting a thread, which would stay and rule out helpers."""
    from tqdm import tqdm

    usual = tqdm.monitor_interval
    tqdm.monitor_interval = 0
    try:
        yield
    finally:
        if usual:  # else the user wants none, or a run in another thread puts it back
            tqdm.monitor_interval = usual


def _run_in_thread(
    nodes: Mapping[str, Node], tick: int, ticks: int, on_tick: OnTick, fuse: bool
) -> None:
    """Give mosaik a thread of its own, since this one already runs an event loop, as in Jupyter."""
    stop = threading.Event()

    def on_tick_unless_stopped(time: int) -> None:
        if stop.is_set():
            raise _Stopped
        on_tick(time)

    with interruptible(stop.is_set):
        context = contextvars.copy_context()  # also carries where warnings go
    with ThreadPoolExecutor(1) as pool:
        try:
            pool.submit(
                context.run, run_world, nodes, tick, ticks, on_tick_unless_stopped, fuse
            ).result()
        finally:
            stop.set()


async def _run(
    nodes: Mapping[str, Node], tick: int, ticks: int, on_tick: OnTick, fuse: bool
) -> None:
    from mosaik.async_scenario import AsyncWorld
    from mosaik.starters import PythonStarter

    log = LogSimulator(on_tick)
    if fuse:
        simulators = [ComponentSimulator(Group(nodes), lambda: min(log.next_step, ticks - 1))]
    else:
        simulators = [
            ComponentSimulator(_with_followers(node)) for node in nodes.values() if not node.is_led
        ]
    entities = {}
    async with AsyncWorld(time_resolution=tick, cache=False) as world:

        async def start(simulator: Any, *names: str) -> None:
            factory = await world.start(PythonStarter(lambda: simulator), "+".join(names))  # type: ignore[arg-type]
            for name in names:
                entities[name] = await factory.Fleet(name=name)

        for simulator in simulators:
            await start(simulator, *simulator.group.nodes)
        await start(log, "cosim:log")
        for simulator in simulators:
            receiver = entities[next(iter(simulator.group.nodes))]
            for own_name, (source, late) in simulator.connections.items():
                shift = {"time_shifted": 1, "initial_data": nodes[source].message} if late else {}
                world.connect_one(entities[source], receiver, MESSAGE, own_name, **shift)  # type: ignore[arg-type]
        for name in _last_of_each_island(simulators):
            world.connect_one(entities[name], entities["cosim:log"], PULSE)
        take_shortcuts()
        task = asyncio.current_task()
        assert task is not None
        # Ctrl-C only cancels this task, which a wait for a worker process would never notice.
        with interruptible(task.cancelling):
            await world.run(until=ticks, print_progress=False)


def _with_followers(node: Node) -> Group:
    return Group({member.name: member for member in (*node.followers, node)})


def _last_of_each_island(simulators: list[ComponentSimulator]) -> list[str]:
    """Return one component of each set of connected simulators. Holding it back holds them all."""
    graph = nx.Graph()
    for simulator in simulators:
        names = list(simulator.group.nodes)
        sources = [connection.source for connection in simulator.connections.values()]
        graph.add_nodes_from(names)
        graph.add_edges_from((names[0], other) for other in names + sources)
    order = [name for simulator in simulators for name in simulator.group.nodes]
    return [max(island, key=order.index) for island in nx.connected_components(graph)]
