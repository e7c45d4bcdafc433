"""What computes each part of a job: physics, a surrogate or a datasheet."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar, final

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from heliograd._arrays import is_traced
from heliograd._files import PathLike
from heliograd.raytrace import Optics, Sun
from heliograd.raytrace.transport import Concentrator
from heliograd.surrogates import Surrogate
from heliograd.surrogates.forms import LearnedLoss, groups_of
from heliograd.surrogates.network import Arrays, inside, objection
from heliograd.thermal import Ambient, Receiver
from heliograd.thermal.receivers import LossModel

Models = Surrogate | PathLike | Sequence[Surrogate | PathLike] | None
Value = TypeVar("Value")

Evidence = dict[str, list[Any]]
"""By part, what a run shows of its surrogates' validity: their inputs, or one flag."""

PARTS = "optics", "heat", "loop"
HEAT_MODEL, HEAT_UP_MODEL = "receiver-heat", "steam-heat-up"
_REDUCED_LOOP_FAILED = "This loop holds its heat for too many days for the reduced one"


@final
class OpticsSurrogate(eqx.Module):
    """A network, and the family's function from it, a collector and a sun to optical results."""

    model: Surrogate
    predict: Callable[..., tuple[Optics, Arrays]] = eqx.field(static=True)

    def __call__(self, geometry: Concentrator, sun: Sun) -> tuple[Optics, Arrays]:
        return self.predict(self.model, geometry, sun)


@final
class Engine(eqx.Module):
    """The surrogates of one run. A part without one is computed by physics."""

    seed: Array
    optics: OpticsSurrogate | None
    heat: Surrogate | None
    loop: Surrogate | None  # of a steam plant's heat-up; the reduced loop needs no network
    labels: tuple[tuple[str, str], ...] = eqx.field(static=True)  # a result's `engine`
    rays: int = eqx.field(static=True)  # of the largest trace, if the optics are traced

    @property
    def reduced_loop(self) -> bool:
        return ("loop", "surrogate") in self.labels

    @property
    def record(self) -> dict[str, Any]:
        """The items of a result that say how it was computed."""
        return {"rays": self.rays if self.optics is None else 0, "engine": dict(self.labels)}

    def solve_heat(
        self,
        receiver: Receiver,
        ambient: Ambient,
        glass_absorbed: Array,
        solve: Callable[[LossModel | None], tuple[Value, Array]],
    ) -> tuple[Value, Evidence]:
        """Run `solve` on this engine's heat loss. It gives a value, and surface temperatures."""
        if self.heat is None:
            return solve(None)[0], {}
        value, surface = solve(LearnedLoss(self.heat))
        return value, {"heat": [groups_of(receiver, surface, ambient, glass_absorbed)]}

    def is_valid(self, evidence: Evidence) -> Array:
        """Whether every surrogate stayed within its domain. It works on traced values."""
        flags = [
            found if model is None else inside(model, found).all()
            for _, model, found in self._models_for(evidence)
        ]
        return jnp.all(jnp.array(flags))

    def first_objection(self, evidence: Evidence) -> tuple[str, str] | None:
        """The first part whose surrogate is seen to leave its domain, and a clause on how."""
        for part, model, found in self._models_for(evidence):
            if is_traced(found):
                continue
            if model is None and not found:
                return part, _REDUCED_LOOP_FAILED
            if model is not None and (cause := objection(model, found)):
                return part, cause
        return None

    def _models_for(self, evidence: Evidence) -> list[tuple[str, Surrogate | None, Any]]:
        optics = None if self.optics is None else self.optics.model
        models = {"optics": optics, "loop": self.loop, "heat": self.heat}
        return [(part, x, found) for part, x in models.items() for found in evidence.get(part, ())]
