"""Random scenarios of probes."""

from pathlib import Path

from hypothesis import strategies as st

PROBES = Path(__file__).with_name("probes.py")


@st.composite
def networks(draw):
    """Components with any steps, wired in any direction; a flow that runs backwards is delayed."""
    names = ["a", "time", "c", "d"][: draw(st.integers(2, 4))]
    components = {}
    for i, name in enumerate(names):
        signals = []
        for j in draw(st.lists(st.integers(0, len(names) - 1), max_size=2)):
            delay = draw(st.integers(int(j >= i), 3))
            port = draw(st.sampled_from(["signal", "plain"]))
            signals.append({"from": f"{names[j]}.{port}", **({"delay": delay, "initial": 0.5} if delay else {})})
        level = draw(st.sampled_from([0, *(f"{other}.level" for other in names)]))
        step = draw(st.sampled_from(["20min", "30min", "1h", "1h", "2h"]))
        inputs = {"signal": signals or 0, "level": level}
        components[name] = {"type": f"{PROBES}:Mixer", "count": 2, "step": step, "inputs": inputs}
    return {"time": {"start": "2017-01-09", "duration": "8h"}, "components": components}
