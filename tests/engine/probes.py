"""Components that show what the engine does."""

import signal

import numpy as np

from cosim import Component, Flow, Forecast, Input, Price, State


class Counter(Component):
    """Its flow is the step's number plus 100 per member, and its state is the hours gone by."""

    outputs = {"power": Flow("kW"), "elapsed": State("h"), "noise": Flow("1")}

    def setup(self):
        self.elapsed = 0.0

    def step(self, index, inputs):
        self.elapsed += self.clock.hours
        return {"power": index + 100 * np.arange(self.count), "noise": self.rng.random(self.count)}


class Echo(Component):
    inputs = {"power": Input("W", default=0), "elapsed": Input("h", default=0)}
    outputs = {"power": Flow("W"), "elapsed": Flow("h"), "energy": State("Wh")}

    def setup(self):
        self.energy = np.zeros(self.count)

    def step(self, index, inputs):
        self.energy += inputs["power"] * self.clock.hours
        return {"power": inputs["power"], "elapsed": inputs["elapsed"]}


class Seer(Component):
    inputs = {"price": Price()}
    outputs = {"seen": Flow("1", width=48), "power": Flow("kW")}

    def step(self, index, inputs):
        return {"seen": inputs.forecast("price", 48)[:, 0], "power": 1 / (1 + inputs["price"])}


class Announcer(Component):
    outputs = {"price": Flow("1")}

    def step(self, index, inputs):
        return {"price": Forecast(index + np.arange(30.0))}


class Faulty(Component):
    outputs = {"power": Flow("kW")}

    def step(self, index, inputs):
        return {"power": [1, np.nan if index == 5 else 1]}


class Mixer(Component):
    """Depends on everything it is given, and announces a future, so that any change in timing shows."""

    inputs = {"signal": Input("1", default=0, forecast=True), "level": Input("1", default=0)}
    outputs = {"signal": Flow("1"), "plain": Flow("1"), "level": State("1")}

    def setup(self):
        self.level = self.rng.random(self.count)

    def step(self, index, inputs):
        ahead = np.arange(1, 7) @ inputs.forecast("signal", 6)
        mixed = np.sin(ahead + inputs["signal"] + 2 * inputs["level"]) + self.rng.random(self.count)
        self.level = np.cos(self.level + mixed)
        return {"signal": Forecast(mixed + self.rng.random((4, 1))), "plain": mixed}


class PricedMixer(Mixer):
    """A `Mixer` whose baseline needs the run's mean price."""

    inputs = {**Mixer.inputs, "price": Price()}

    def step(self, index, inputs):
        self.level = self.level + inputs["price"] + inputs.forecast("price", 3).sum()
        return super().step(index, inputs)


class Twin(Component):
    inputs = {"price": Price(relative=True)}
    outputs = {"power": Flow("kW"), "in_baseline": Flow("1")}

    def step(self, index, inputs):
        return {"power": inputs["price"], "in_baseline": self.in_baseline}


class Interrupted(Component):
    outputs = {"power": Flow("kW")}

    def step(self, index, inputs):
        if index == 50:
            signal.raise_signal(signal.SIGINT)
        return {"power": 1}
