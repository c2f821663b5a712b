"""Training the classifier and the state estimator with JAX, and keeping the result for
next time.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from cosim.errors import InputError, RunError, missing_extra
from cosim.flexibility.profiles import networks
from cosim.flexibility.profiles.learned import LearnedModel
from cosim.flexibility.profiles.log import Log
from cosim.progress import progress_bars

_BATCH, _CHUNK = 256, 250
_RATE = 3e-3


def train(
    log: Log,
    *,
    steps: int = 30_000,
    width: int = 64,
    blocks: int = 1,
    seed: int = 0,
    cache: str | Path | None = None,
    progress: bool = False,
) -> LearnedModel:
    """Learn a model from a log. This needs the extra `learn`.

    It is a classifier of actions and an estimator of states, as in Förderer and Schmeck (2019).

    Args:
        log: the steps to learn from.
        seed: of the first weights and the order of the rows.
        steps: the number of Adam steps for each network, on 256 rows each.
        width: the number of units in a layer.
        blocks: the number of blocks of three layers in each network.
        cache: a folder in which the model is kept, and from which it is taken if the log, these
            settings, the training code and the versions of NumPy, JAX and optax are all the same.
        progress: whether to show progress bars.
    """
    if min(steps, width, blocks) < 1:
        raise InputError("`steps`, `width` and `blocks` must each be at least 1.")
    if not (find_spec("jax") and find_spec("optax")):
        raise missing_extra("learn", "Training a load-profile model")
    libraries = [version(name) for name in ("numpy", "jax", "jaxlib", "optax")]
    path = (
        None
        if cache is None
        else Path(cache) / f"{_key(log, steps, width, blocks, seed, libraries)}.npz"
    )
    if path and path.is_file():
        with suppress(InputError):  # a damaged entry is trained again
            return LearnedModel.load(path)

    signature, rng = log.signature, np.random.default_rng(seed)
    change = log.next_states - log.states
    # 0 for a variable that never changes, which is then carried over.
    scale = np.sqrt(np.mean(change**2, axis=0))
    weights = np.array(
        [0.1 if variable.step else 1.0 for variable in signature.variables], "f4"
    ) * (scale > 0)
    drivers = networks.features(signature, log.states, log.setpoints, log.externals)
    tasks = {
        "Classifier": (_cross_entropy, networks.features(signature, log.states), log.feasible),
        "State estimator": (
            _distance(weights),
            drivers,
            (change / np.where(scale, scale, 1)).astype("f4"),
        ),
    }
    with progress_bars(progress) as bar:
        classifier, estimator = (
            _fit(
                _initial(x.shape[1], y.shape[1], width, blocks, rng),
                loss,
                x,
                y,
                steps,
                rng,
                bar(name),
            )
            for name, (loss, x, y) in tasks.items()
        )
    model = LearnedModel(signature, classifier, estimator, scale)
    if path:
        model.save(path)
    return model


def _key(log: Log, *settings: object) -> str:
    signature = log.signature
    description = (
        signature.variables,
        signature.externals,
        list(signature.setpoints),
        signature.hours,
        settings,
    )
    digest = hashlib.sha256(repr(description).encode())
    for array in (
        signature.actions,
        log.states,
        log.feasible,
        log.setpoints,
        log.externals,
        log.next_states,
    ):
        digest.update(np.ascontiguousarray(array).tobytes())
    for source in (__file__, networks.__file__):
        digest.update(Path(source).read_bytes())
    return digest.hexdigest()[:24]


def _initial(
    inputs: int, outputs: int, width: int, blocks: int, rng: np.random.Generator
) -> networks.Layers:
    layers = [
        rng.normal(0, shape[0] ** -0.5, shape)
        for shape in networks.shapes(inputs, outputs, width, blocks)
    ]
    layers[-1] *= 0.01
    return [layer.astype("f4") for layer in layers]


def _cross_entropy(xp: Any, layers: networks.Layers, x: Any, feasible: Any) -> Any:
    """The gradient of binary cross entropy, without the logarithms that only its value needs."""
    from jax.lax import stop_gradient

    logits = networks.classify(xp, layers, x)
    return xp.mean(logits * stop_gradient(networks.sigmoid(xp, logits) - feasible))


def _distance(weights: Any) -> Callable[..., Any]:
    def loss(xp: Any, layers: networks.Layers, x: Any, change: Any) -> Any:
        """The absolute error keeps small errors falling, which add up over a day.

        The square curbs rare large ones.
        """
        error = networks.estimate(xp, layers, x) - change
        return xp.mean(weights * (xp.sqrt(error**2 + 1e-7) + error**2))

    return loss


def _fit(
    layers: networks.Layers,
    loss: Callable[..., Any],
    x: Any,
    y: Any,
    steps: int,
    rng: np.random.Generator,
    report: Callable[[float], None],
) -> networks.Layers:
    import jax
    import optax

    xp, chunks = jax.numpy, -(-steps // _CHUNK)
    total = chunks * _CHUNK
    rate = optax.warmup_cosine_decay_schedule(0.0, _RATE, total // 50, total)
    optimiser = optax.chain(optax.clip_by_global_norm(1.0), optax.adam(rate, b2=0.99))

    @jax.jit
    def advance(state: Any, batches: Any, x: Any, y: Any) -> Any:
        def step(state: Any, rows: Any) -> Any:
            gradient = jax.grad(lambda layers: loss(xp, layers, x[rows], y[rows]))(state[0])
            updates, moments = optimiser.update(gradient, state[1])
            return (optax.apply_updates(state[0], updates), moments), None

        return jax.lax.scan(step, state, batches)[0]

    state, x, y = (layers, optimiser.init(layers)), xp.asarray(x), xp.asarray(y)
    for chunk in range(chunks):
        state = jax.block_until_ready(
            advance(state, rng.integers(len(x), size=(_CHUNK, _BATCH), dtype=np.int32), x, y)
        )
        report((chunk + 1) / chunks)
    if not all(np.isfinite(layer).all() for layer in state[0]):
        raise RunError("training diverged. Check the log for extreme values, or try another seed.")
    return [np.array(layer) for layer in state[0]]
