"""The state of a run of training, and the file from which it resumes."""

from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from heliograd import __version__
from heliograd._errors import InputError, warn
from heliograd._files import PathLike
from heliograd.datasets.hdf5 import read_file, write_file
from heliograd.surrogates.network import Layers

VERSION = 1


class State(NamedTuple):
    layers: Layers
    optimiser: Any
    best: Layers  # on the validation samples
    best_loss: float  # their loss there
    best_round: int
    rounds: int  # that are done


def save_checkpoint(path: PathLike, state: State, run: dict[str, Any]) -> None:
    """`run` holds all that decides the outcome."""
    arrays = {f"state/{number}": leaf for number, leaf in enumerate(jax.tree.leaves(state))}
    write_file(path, "checkpoint", VERSION, arrays, {"run": run | {"version": __version__}})


def resumed(path: PathLike, start: State, run: dict[str, Any]) -> State:
    """The state in the file, if there is one of this `run`."""
    if not Path(path).exists():
        return start
    _, arrays, meta = read_file(path, "checkpoint", VERSION)
    if meta.get("run") != run | {"version": __version__}:
        warn(f"{path} is the checkpoint of other data or settings, so training starts afresh.")
        return start
    leaves, structure = jax.tree.flatten(start)
    if [x.shape for x in arrays.values()] != [jnp.shape(leaf) for leaf in leaves]:
        raise InputError(f"{path}: the checkpoint is damaged. Delete it, and train again.")
    state = jax.tree.unflatten(structure, list(arrays.values()))
    return State(*jax.device_put(state[:3]), *(number.item() for number in state[3:]))
