"""Starting and stopping an outside simulator."""

import asyncio
import os
import shlex
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from time import monotonic
from typing import Any

from mosaik.proxies import RemoteProxy
from mosaik.starters import ConnectStarter, PythonStarter, Starter
from mosaik_api_v3.connection import Channel, RemoteException

from cosim.engine.guest.spec import GuestSpec, simulator_class
from cosim.errors import RunError


class Launcher(Starter):
    """Starts a simulator, tells `on_step` the time of each step and of the next, and raises its
    failures.

    mosaik itself would only log a remote exception. Its `CmdStarter` does not notice a process that
    ends before it connects, and terminates one that is still finalising.
    """

    api_version = None

    def __init__(self, spec: GuestSpec, on_step: Callable[[int, int | None], None]) -> None:
        self._spec, self._on_step = spec, on_step
        self._process: subprocess.Popen[bytes] | None = None
        self._stop: Any = None

    @classmethod
    def from_starter_config(cls, starter_config: Any) -> None:
        return None

    async def start(self, sim_id: str, mosaik_remote: Any, mosaik_config: Any) -> Any:
        spec = self._spec
        proxy: Any
        if spec.connect:
            proxy = await ConnectStarter.from_addr(spec.connect).start(
                sim_id, mosaik_remote, mosaik_config
            )
        elif spec.python and not spec.process:
            proxy = await PythonStarter(simulator_class(spec.python)).start(
                sim_id, mosaik_remote, mosaik_config
            )
        else:
            proxy = RemoteProxy(await self._spawn(sim_id), mosaik_remote)
        send = proxy.send

        async def watched_send(request: Any) -> Any:
            try:
                reply = await send(request)
            except RemoteException as error:
                raise RunError(f"{error.remote_type}: {error.remote_msg}") from None
            if request[0] == "step":
                self._on_step(request[1][0], reply)
            return reply

        self._stop, proxy.stop, proxy.send = proxy.stop, self.stop, watched_send
        return proxy

    async def stop(self) -> None:
        """Ask the simulator to finalise, unless that has been done."""
        stop, self._stop = self._stop, None
        if stop:
            with suppress(ConnectionError):
                await stop()

    def end_process(self, patience: float) -> None:
        """Give the simulator's process, if it has one, `patience` seconds to end by itself, and
        then end it.
        """
        if self._process:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(patience)
            self._process.kill()
            self._process.wait()

    async def _spawn(self, name: str) -> Channel:
        spec = self._spec
        connected: asyncio.Future[Channel] = asyncio.Future()
        server = await asyncio.start_server(
            lambda r, w: connected.set_result(Channel(r, w, name=name)), "127.0.0.1", 0
        )
        try:
            address = f"127.0.0.1:{server.sockets[0].getsockname()[1]}"
            if spec.cmd:
                words = (word.strip('"') for word in shlex.split(spec.cmd, posix=os.name != "nt"))
                command = [
                    word.replace("%(python)s", sys.executable).replace("%(addr)s", address)
                    for word in words
                ]
            else:
                command = [
                    sys.executable,
                    "-P",
                    "-m",
                    "cosim.engine.guest",
                    str(spec.python),
                    address,
                ]
            self._process = subprocess.Popen(command, cwd=spec.folder, stdin=subprocess.DEVNULL)
            deadline = monotonic() + spec.timeout
            while not (await asyncio.wait([connected], timeout=0.1))[0]:
                # A launcher that ends with 0 may have left the simulator running.
                if code := self._process.poll():
                    raise RunError(f"its process ended with exit code {code} before it connected.")
                if monotonic() > deadline:
                    raise RunError(
                        f"it did not connect within {spec.timeout:g} s. Check the command, or raise"
                        " `timeout`."
                    )
            return connected.result()
        finally:
            server.close()
