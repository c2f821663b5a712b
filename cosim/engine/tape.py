"""A component's messages, kept for components that take their steps after all of its own."""

from collections.abc import Mapping

from cosim.engine.feeds import Array

_BYTES_AROUND_AN_ARRAY = 300


class Tape:
    """`messages[k]` is the message after k steps. Beyond `room` bytes it raises `MemoryError`."""

    def __init__(self, room: float) -> None:
        self.messages: list[dict[str, Array]] = []
        self._room = room

    def append(self, message: Mapping[str, Array]) -> None:
        self._room -= sum(values.nbytes + _BYTES_AROUND_AN_ARRAY for values in message.values())
        if self._room < 0:
            raise MemoryError("too many messages to keep")
        # A view would keep the source's whole row alive.
        self.messages.append({port: values.copy() for port, values in message.items()})
