"""Components that step together and hand each other their outputs directly."""

import math
from collections.abc import Mapping

from cosim.engine.node import Message, Node


class Group:
    """Nodes in an order in which undelayed flows run forwards.

    Each receives exactly the messages that mosaik would bring it, so grouping changes no result.

    Attributes:
        period: the seconds between the times at which `advance` must be called.
    """

    def __init__(self, nodes: Mapping[str, Node]) -> None:
        self.nodes = dict(nodes)
        self.period = math.gcd(*(node.period for node in nodes.values()))
        links = [feed.link for node in nodes.values() for feed in node.inputs.port_feeds]
        self.outside_links = [link for link in links if link.source not in nodes]
        late = {link.source for link in links if link.looks_back}
        self._late = [((name, True), node) for name, node in nodes.items() if name in late]
        self._now = [((name, False), node) for name, node in nodes.items()]

    def advance(self, time: int, messages: dict[tuple[str, bool], Message]) -> None:
        """Advance every node to `time` seconds.

        `messages` holds those from outside, and is added to.
        """
        for key, node in self._late:
            messages[key] = node.message
        for key, node in self._now:
            if time % node.period == 0:
                node.advance(time, messages)
                for follower in node.followers:
                    messages[follower.name, False] = follower.message
            messages[key] = node.message
