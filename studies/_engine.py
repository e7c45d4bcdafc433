"""The choice between physics and surrogates, and the retreat to physics outside a domain."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import jax
import jax.numpy as jnp

from heliograd._arrays import is_traced
from heliograd._errors import InputError, suggest, warn
from heliograd._files import PathLike
from heliograd.raytrace import Sun
from heliograd.raytrace.tracer import Concentrator
from heliograd.studies._stand_ins import KINDS, obstacle
from heliograd.surrogates import Surrogate, load_surrogate, shipped_surrogate
from heliograd.surrogates.forms import LearnedLoss, groups_of
from heliograd.surrogates.network import Arrays, inside, objection
from heliograd.thermal import Ambient, Receiver
from heliograd.thermal.receivers import LossModel

Models = Surrogate | PathLike | Sequence[Surrogate | PathLike] | None
Value = TypeVar("Value")

_PARTS = "optics", "heat", "loop"
_HEAT, _HEAT_UP = "receiver-heat", "steam-heat-up"
_KINDS = *KINDS.values(), _HEAT, _HEAT_UP


class Engine:
    """What one run of a study uses for its optics, its heat loss and its loop; `ran` records it.

    `engine` is "physics" or "surrogate", or a mapping that gives one of them for each part, as a
    result's `engine` does.
    """

    def __init__(self, engine: str | Mapping[str, str], models: Models) -> None:
        if not isinstance(engine, Mapping):
            if engine not in ("physics", "surrogate"):
                hint = suggest(str(engine), ("physics", "surrogate"))
                raise InputError(f"There is no engine {engine!r}. {hint}")
            if models and engine == "physics":
                raise InputError("A model is used only by the surrogate engine. Choose that one.")
            engine = dict.fromkeys(_PARTS, engine)
        self._wanted = {part for part in _PARTS if engine.get(part) == "surrogate"}
        self._wanted |= {"optics"} if engine.get("flux") == "surrogate" else set()
        self._own: dict[str, Surrogate] = {}
        listed: Any = models if isinstance(models, list | tuple) else [models] if models else []
        for given in listed:
            model = given if isinstance(given, Surrogate) else load_surrogate(given)
            if model.kind not in _KINDS or model.kind in self._own:
                raise InputError(
                    f"{'The model' if model is given else given}: a study takes one model each of "
                    f"the kinds {', '.join(_KINDS)}; this is a {model.kind} model. "
                    "Apply it with `heliograd predict`."
                )
            self._own[model.kind] = model
        self.ran: dict[str, str] = {}
        self.rays = 0  # the most that any of its traces was given

    def tracing(self, rays: int) -> int:
        """`rays`, after noting them."""
        self.rays = max(self.rays, rays)
        return rays

    @property
    def record(self) -> dict[str, Any]:
        """The items of a result that say how it was computed."""
        return {"rays": self.rays, "engine": self.ran}

    def optics(
        self,
        collector: Concentrator,
        sun: Sun,
        learned: Callable[[Surrogate], tuple[Value, Arrays]] | None,
        traced: Callable[[], Value],
    ) -> Value:
        """`learned` gives its value and the inputs that it used. None is for figures that only a
        trace can give."""
        kind = KINDS.get(type(collector), "")
        if (given := self._own.keys() - {_HEAT, _HEAT_UP}) and kind not in given:
            raise InputError(
                f"A {min(given)} model does not describe this collector. Give another."
            )
        if "optics" in self._wanted and ((cause := obstacle(collector, sun)) or learned is None):
            self._retreat("optics", cause or "No surrogate gives these figures")
        return self._run("optics", kind, learned, traced)

    def heat(
        self,
        receiver: Receiver,
        ambient: Ambient,
        glass_absorbed: jax.Array,
        solve: Callable[[LossModel | None], tuple[Value, jax.Array]],
    ) -> Value:
        """`solve` gives its value, and surface temperatures that broadcast with the rest."""
        if receiver.annulus is None:  # without glass the loss is a closed form already
            self._wanted.discard("heat")

        def learned(model: Surrogate) -> tuple[Value, Arrays]:
            value, surface = solve(LearnedLoss(model))
            return value, groups_of(receiver, surface, ambient, glass_absorbed)

        return self._run("heat", _HEAT, learned, lambda: solve(None)[0])

    def loop(
        self, reduced: Callable[[], tuple[Value, jax.Array]], full: Callable[[], Value]
    ) -> Value:
        """`reduced` gives its value, and whether its stretches of the year join."""
        if "loop" in self._wanted:
            value, joined = reduced()
            self.ran["loop"] = "surrogate"
            if is_traced(joined):
                return _spoiled(value, joined)
            if joined:
                return value
            self._retreat("loop", "This loop holds its heat for too many days for the reduced one")
        self.ran["loop"] = "physics"
        return full()

    def heat_up(
        self, learned: Callable[[Surrogate], tuple[Value, Arrays]], physics: Callable[[], Value]
    ) -> Value:
        """A steam plant's, which counts as its loop."""
        return self._run("loop", _HEAT_UP, learned, physics)

    def _run(
        self,
        part: str,
        kind: str,
        learned: Callable[[Surrogate], tuple[Value, Arrays]] | None,
        physics: Callable[[], Value],
    ) -> Value:
        if part in self._wanted and learned is not None:
            model = self._own.get(kind) or shipped_surrogate(kind)
            value, inputs = learned(model)
            self.ran[part] = "surrogate"
            if is_traced(inputs):
                return _spoiled(value, inside(model, inputs).all())
            if (cause := objection(model, inputs)) is None:
                return value
            self._retreat(part, cause)
        self.ran[part] = "physics"
        return physics()

    def _retreat(self, part: str, cause: str) -> None:
        self._wanted.discard(part)
        warn(f"{cause}, so the {part} of this run is computed by physics.")


def _spoiled(value: Any, good: jax.Array) -> Any:
    """`value`, or NaN unless `good`: traced code can neither warn nor choose another engine."""
    factor = jnp.where(good, 1.0, jnp.nan)
    return jax.tree.map(lambda leaf: leaf * factor if leaf.dtype.kind == "f" else leaf, value)
