"""The continuous-discrete extended Kalman filter and its derivatives, in JAX.

The data goes through in chunks of one length, so a model is compiled once for any data and any
step.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from cosim.errors import InputError, missing_extra, suggest
from cosim.identification.model import SDE
from cosim.identification.record import Array, Steps

try:
    import jax
    import jax.numpy as jnp
except ImportError:
    raise missing_extra("learn", "Grey-box identification") from None

_CHUNK = 1024
_DIRECTIONS = 5
"""Derivatives come in multiples of this, so that freeing one more parameter seldom means compiling
again.
"""


def _double_precision() -> Any:
    """Return a context of 64-bit numbers, which leaves the rest of the process as it is."""
    if hasattr(jax, "enable_x64"):
        return jax.enable_x64(True)
    from jax.experimental import enable_x64

    return enable_x64()


class _Named:
    """Values by attribute, by name or by position."""

    def __init__(self, kind: str, names: Sequence[str], values: Any) -> None:
        self._kind, self._values = kind, {name: values[i] for i, name in enumerate(names)}

    def __getitem__(self, name: str | int) -> Any:
        if isinstance(name, int):
            return list(self._values.values())[name]
        if name not in self._values:
            raise InputError(
                f"the model uses the {self._kind} '{name}', which is not given."
                f" {suggest(name, self._values)}"
            )
        return self._values[name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]


def _product(a: Any, b: Any) -> Any:
    """Multiply small matrices in a form that XLA fuses, where `@` would call a library for each."""
    return sum(a[:, k, None] * b[None, k] for k in range(a.shape[1]))


def _runge_kutta(slope: Callable[[Any, Any], Any], state: Any, length: Any, inputs: Any) -> Any:
    def moved(by: Any, share: float) -> Any:
        return jax.tree.map(lambda value, rate: value + share * length * rate, state, by)

    k1 = slope(state, inputs[0])
    k2 = slope(moved(k1, 0.5), inputs[1])
    k3 = slope(moved(k2, 0.5), inputs[1])
    k4 = slope(moved(k3, 1.0), inputs[2])
    return moved(jax.tree.map(_weighted_sum, k1, k2, k3, k4), 1 / 6)


def _weighted_sum(first: Any, second: Any, third: Any, fourth: Any) -> Any:
    return first + 2 * (second + third) + fourth


@dataclass(frozen=True)
class Filtered:
    """By row: the outputs' predicted mean and variance, and the states' mean and variance after the
    measurement.

    `error` and `spread` are each output's innovation and its variance, given the outputs before it
    in the row too.
    """

    mean: Array
    variance: Array
    states: Array
    state_variance: Array
    error: Array
    spread: Array


class Filter:
    """A model compiled for parameters in the order of `names`. Without `correct`, it simulates."""

    def __init__(self, model: SDE, names: tuple[str, ...]) -> None:
        self.model, self.names = model, names
        self._start, self._run, self._sample = map(
            jax.jit, (self._first, self._chunk, self._sample_chunk)
        )
        self._start_tangents = jax.jit(
            _with_tangents(lambda _, theta, *rest: (self._first(theta, *rest), ()))
        )
        self._run_tangents = jax.jit(_with_tangents(self._innovations))

    def _call(self, role: str, x: Any, u: Any, theta: Any) -> Any:
        model = self.model
        names = list(model.states if role in ("drift", "diffusion") else model.outputs)
        inputs = _Named("input", [*model.inputs, "time"], [*u[1:], u[0]])
        try:
            result = getattr(model, role)(
                _Named("state", list(model.states), x),
                inputs,
                _Named("parameter", self.names, theta),
            )
        except (jax.errors.ConcretizationTypeError, jax.errors.TracerArrayConversionError) as error:
            raise InputError(
                f"JAX cannot follow `{role}`. Use jax.numpy in place of math and numpy, and"
                " jax.numpy.where for `if`."
            ) from error
        if isinstance(result, Mapping):
            result = [result[name] for name in names] if result.keys() == set(names) else []
        values = jnp.atleast_1d(jnp.asarray(result, dtype=float))
        if len(values) != len(names) or values.ndim > (2 if role == "diffusion" else 1):
            raise InputError(f"`{role}` must return one value for each of: {', '.join(names)}.")
        return values

    def _intensity(self, x: Any, u: Any, theta: Any) -> Any:
        if self.model.diffusion is None:
            return jnp.zeros((len(x), len(x)))
        sigma = self._call("diffusion", x, u, theta)
        return jnp.diag(sigma**2) if sigma.ndim == 1 else _product(sigma, sigma.T)

    def _first(self, theta: Any, u: Any, interval: Any) -> tuple[Any, Any]:
        """Return the initial mean and covariance.

        The states are as uncertain as one interval's noise makes them.
        """
        p = _Named("parameter", self.names, theta)
        x = jnp.array(
            [p[value] if isinstance(value, str) else value for value in self.model.states.values()],
            float,
        )
        return x, self._intensity(x, u, theta) * interval

    def _chunk(self, state: Any, theta: Any, correct: Any, *data: Any) -> tuple[Any, Any]:
        def moments(state: Any, u: Any) -> tuple[Any, Any]:
            """Equations (14) and (15)."""
            x, covariance = state
            if self.model.diffusion is None:
                return self._call("drift", x, u, theta), covariance
            rate, jacobian = jax.linearize(lambda x: self._call("drift", x, u, theta), x)
            spreading = jax.vmap(jacobian)(covariance)
            return rate, spreading + spreading.T + self._intensity(x, u, theta)

        def step(state: Any, row: Any) -> tuple[Any, Any]:
            length, inputs, measured = row
            prior, covariance = _runge_kutta(moments, state, length, inputs)
            mean = self._call("observation", prior, inputs[3], theta)
            slopes = jax.jacfwd(lambda x: self._call("observation", x, inputs[3], theta))(prior)
            noise = self._call("noise", prior, inputs[3], theta) ** 2
            variance = (_product(slopes, covariance) * slopes).sum(axis=1) + noise
            x, errors, spreads = prior, [], []
            for j, slope in enumerate(slopes):  # one output at a time, so that any may be missing
                seen, shared = ~jnp.isnan(measured[j]), (covariance * slope).sum(axis=1)
                errors.append(
                    jnp.where(seen, measured[j], 0) - mean[j] - (slope * (x - prior)).sum()
                )
                spreads.append((shared * slope).sum() + noise[j])
                weight = jnp.where(seen & correct, 1 / jnp.where(seen & correct, spreads[-1], 1), 0)
                x, covariance = (
                    x + weight * errors[-1] * shared,
                    covariance - weight * jnp.outer(shared, shared),
                )
            return (x, covariance), (
                mean,
                variance,
                x,
                jnp.diag(covariance),
                jnp.array(errors),
                jnp.array(spreads),
            )

        return jax.lax.scan(step, state, data)

    def _innovations(self, *arguments: Any) -> tuple[Any, Any]:
        state, results = self._chunk(*arguments)
        return state, results[-2:]

    def _sample_chunk(
        self, x: Any, theta: Any, key: Any, lengths: Any, inputs: Any
    ) -> tuple[Any, Any]:
        def diffused(x: Any, u: Any, length: Any, key: Any) -> Any:
            if self.model.diffusion is None:
                return x
            sigma = self._call("diffusion", x, u, theta)
            kick = sigma * jax.random.normal(key, sigma.shape[-1:]) * jnp.sqrt(length)
            return x + (kick if sigma.ndim == 1 else kick.sum(axis=1))

        def step(x: Any, row: Any) -> tuple[Any, Any]:
            """Add half of the process noise before the drift and half after, which keeps the
            variance right.
            """
            length, u, keys = row
            x = diffused(x, u[0], length / 2, keys[0])
            x = _runge_kutta(lambda x, u: self._call("drift", x, u, theta), x, length, u)
            x = diffused(x, u[2], length / 2, keys[1])
            noise = self._call("noise", x, u[3], theta)
            return x, self._call("observation", x, u[3], theta) + noise * jax.random.normal(
                keys[2], noise.shape
            )

        return jax.lax.scan(step, x, (lengths, inputs, jax.random.split(key, (_CHUNK, 3))))

    def run(self, theta: Array, steps: Steps, interval: float, correct: bool) -> Filtered:
        parts = []
        with _double_precision():
            state = self._start(theta, steps.inputs[0, 0], interval)
            for data, rows in _chunks(steps):
                state, results = self._run(state, theta, correct, *data)
                parts.append([np.asarray(result)[rows] for result in results])
        return Filtered(*map(np.concatenate, zip(*parts, strict=True)))

    def derivatives(
        self, theta: Array, directions: Array, steps: Steps, interval: float, correct: bool
    ) -> tuple[Array, Array]:
        """Return the derivatives of `error` and `spread` along each row of `directions`, on a last
        axis.
        """
        count, parts = len(directions), []
        directions = np.pad(directions, ((0, -count % _DIRECTIONS), (0, 0)))
        with _double_precision():
            state, _ = self._start_tangents(
                ((), ()), theta, directions, steps.inputs[0, 0], interval
            )
            for data, rows in _chunks(steps):
                state, tangents = self._run_tangents(state, theta, directions, correct, *data)
                parts.append([np.asarray(tangent)[rows, :, :count] for tangent in tangents])
        error, spread = map(np.concatenate, zip(*parts, strict=True))
        return error, spread

    def sample(self, theta: Array, steps: Steps, seed: int) -> Array:
        """Return the outputs of one random path, by row."""
        parts = []
        with _double_precision():
            x, _ = self._start(theta, steps.inputs[0, 0], 0.0)
            for number, (data, rows) in enumerate(_chunks(steps)):
                x, outputs = self._sample(
                    x, theta, jax.random.fold_in(jax.random.key(seed), number), *data[:2]
                )
                parts.append(np.asarray(outputs)[rows])
        return np.concatenate(parts)


def _with_tangents(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make (state, theta, ...) -> (state, results) carry the state's tangents, and return those of
    the results.
    """

    def extended(carried: Any, theta: Any, directions: Any, *rest: Any) -> tuple[Any, Any]:
        state, tangents = carried

        def along(tangent: Any, direction: Any) -> tuple[Any, Any]:
            (after, _), changes = jax.jvp(
                lambda s, p: function(s, p, *rest), (state, theta), (tangent, direction)
            )
            return after, changes

        after, (tangents, changes) = jax.vmap(along, (-1, 0), (None, -1))(tangents, directions)
        return (after, tangents), changes

    return extended


def _chunks(steps: Steps) -> Iterator[tuple[list[Array], Any]]:
    """Yield each chunk's data, and where in it the rows end.

    The last is padded with steps of no length.
    """
    for first in range(0, len(steps.lengths), _CHUNK):
        lengths, inputs, outputs = (
            a[first : first + _CHUNK] for a in (steps.lengths, steps.inputs, steps.outputs)
        )
        if padding := _CHUNK - len(lengths):
            lengths = np.pad(lengths, (0, padding))
            inputs = np.pad(inputs, ((0, padding), (0, 0), (0, 0)), mode="edge")
            outputs = np.pad(outputs, ((0, padding), (0, 0)), constant_values=np.nan)
        low, high = steps.rows.searchsorted([first, first + _CHUNK])
        yield [lengths, inputs, outputs], steps.rows[low:high] - first


@lru_cache(maxsize=16)
def compiled(model: SDE, names: tuple[str, ...]) -> Filter:
    return Filter(model, names)
