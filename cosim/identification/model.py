"""A grey-box model as its user writes it, and its unknown parameters."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from cosim.errors import InputError, suggest

Equation = Callable[[Any, Any, Any], Any]
Hold = Literal["previous", "linear", "spline"]


@dataclass(frozen=True, kw_only=True, eq=False)
class SDE:
    """A stochastic differential equation in Itô's sense, observed with noise at discrete times:

        dx = drift(x, u, p) dt + diffusion(x, u, p) dW
        y  = observation(x, u, p) + noise(x, u, p) e,   e ~ N(0, I)

    In each function `x`, `u` and `p` hold the states, inputs and parameters by name (`x.zone`,
    `p.UA`), and `u.time` is the time since the first row. It returns a list in the order of
    `states` or `outputs`, or a dict by their names. JAX differentiates the functions: use
    `jax.numpy` for `exp` or `where`, and no `if` on a value.

    Attributes:
        states: each state's name and its initial value, which is a number or the name of a
            parameter.
        inputs: the columns of the data that drive the model.
        outputs: the columns of the data that it predicts.
        diffusion: each state's own noise, per square root of time, or a matrix with a row for each
            state. None makes the dynamics deterministic. The filter evaluates it at the states'
            mean.
        noise: the standard deviation of each measurement.
        hold: what an input does between rows, for all inputs or by name. "previous" keeps its value
            until the next row, "linear" joins the rows, and "spline" (of degree 5) suits a
            band-limited signal.
        time_unit: the unit of dt, if the data is indexed by dates or durations. A plain index is
            taken as it is.
    """

    states: Mapping[str, float | str]
    inputs: Sequence[str] = field(default=())
    outputs: Sequence[str]
    drift: Equation
    diffusion: Equation | None = None
    observation: Equation
    noise: Equation
    hold: Hold | Mapping[str, Hold] = "previous"
    time_unit: str = "h"

    def __post_init__(self) -> None:
        if not isinstance(self.states, Mapping) or not self.states:
            raise InputError("give `states` with their initial values, such as {'zone': 20.0}.")
        if isinstance(self.inputs, str) or isinstance(self.outputs, str) or not self.outputs:
            raise InputError(
                "give `inputs` and `outputs` as lists of column names, with at least one output."
            )
        if "time" in self.inputs:
            raise InputError(
                "`u.time` is the time since the first row. Give the input 'time' another name."
            )
        holds = (
            self.hold if isinstance(self.hold, Mapping) else dict.fromkeys(self.inputs, self.hold)
        )
        for name, hold in holds.items():
            if name not in self.inputs:
                raise InputError(
                    f"`hold` names '{name}', which is no input. {suggest(name, self.inputs)}"
                )
            if hold not in get_args(Hold):
                raise InputError(
                    f"'{hold}' is not a way to hold an input. {suggest(hold, get_args(Hold))}"
                )


def hold_of(model: SDE, name: str) -> Hold:
    return model.hold.get(name, "previous") if isinstance(model.hold, Mapping) else model.hold


@dataclass(frozen=True)
class Unknown:
    """A parameter to estimate: a first guess and its bounds.

    With a lower bound above 0 it is searched on a logarithmic scale, which suits noise levels and
    other magnitudes. Further starts are drawn between the bounds, if both are finite.
    """

    guess: float
    lower: float = -math.inf
    upper: float = math.inf

    def __post_init__(self) -> None:
        if not (
            math.isfinite(self.guess)
            and self.lower <= self.guess <= self.upper
            and self.lower < self.upper
        ):
            raise InputError(f"{self} needs lower < upper, and a finite guess between them.")
