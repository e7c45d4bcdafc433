"""A few figures of a study as one compiled function of some keys, by surrogates."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from heliograd._errors import HeliogradError, InputError, collected_warnings
from heliograd._files import PathLike
from heliograd._programs import closure_jit
from heliograd.datasets import Weather
from heliograd.studies.case import Case, Reader, Result
from heliograd.studies.collectors import engine_to_vary, family_of, has_collector
from heliograd.studies.optimization._figures import STUDIES, pick, study_for
from heliograd.studies.optimization._gradient import check_continuous, check_read
from heliograd.studies.optimization._runs import each_of
from heliograd.studies.plans import Models
from heliograd.studies.sunlight import weather_for
from heliograd.studies.systems import system_of

Design = dict[str, Any]


class Attempt(NamedTuple):
    """One run's figures, or None if it was refused; and its error or its warnings."""

    figures: Any
    message: str


def attempt(function: Callable[[Design], Any], design: Design) -> Attempt:
    """One run, which neither raises nor warns."""
    with collected_warnings() as said:
        try:
            return Attempt(function(design), " ".join(dict.fromkeys(said)))
        except HeliogradError as error:
            return Attempt(None, str(error))


class CompiledFigures:
    """`figures` of a `case` by its continuous `keys`. The arguments are those of `Sweep`."""

    def __init__(
        self,
        case: Case | PathLike,
        keys: Sequence[str],
        figures: Sequence[str],
        weather: Weather | PathLike | None,
        model: Models,
    ) -> None:
        read = Reader(case)
        self.keys, self.figures = (
            tuple(dict.fromkeys([x] if isinstance(x, str) else x)) for x in (keys, figures)
        )
        found = [study_for(read.case, name) for name in self.figures]
        studies, self._paths = {study for study, _ in found}, [path for _, path in found]
        if not self.keys or len(studies) != 1 or "engine" not in STUDIES[min(studies)].options:
            raise InputError(
                "A sweep needs keys, and figures of just one of trace, heat, transient and annual. "
                'Name the study where it is in doubt, as in "annual.efficiency".'
            )
        self._case, self._study = read.case, STUDIES[study := min(studies)]
        for name in self.keys:
            check_continuous(self._case, name)
        self._weather = {}
        if study == "annual" or (study == "transient" and weather is not None):
            self._weather["weather"] = weather_for(read, weather)
        engine = engine_to_vary("surrogate", model, dict.fromkeys(self.keys))
        self._options: dict[str, Any] = {"engine": engine, "model": model}
        first = self._study.function(self._case, **self._options, **self._weather)
        check_read(first._used, self._case, self.keys, f"`{study}`")
        self._picked(first)
        if first.rays:
            raise InputError(
                f"{self._case.name}: no surrogate gives this case's optics, so a sweep would be no "
                "faster than a loop over its designs. Make one with `learn`, over these keys."
            )

        # A load needs the weather's clock, so that weather is compiled in.
        held = self._weather if system_of(read).needs_clock else {}

        def run(values: jax.Array, weather: dict[str, Weather]) -> jax.Array:
            case = self._case.replace(dict(zip(self.keys, values, strict=True)))
            result = self._study.function(case, engine=first.engine, model=model, **weather | held)
            sound = result.get("converged", True) & result.get("in_range", True)
            return jnp.where(sound, self._picked(result), jnp.nan)

        self._arrays = jax.device_put({} if held else self._weather)
        self._compiled = closure_jit(run, np.zeros(len(self.keys)), self._arrays)
        # A mesh is built anew for each design, outside JAX.
        self._meshed = has_collector(self._case) and family_of(read).meshed

    def quickly(self, designs: Sequence[Design]) -> list[list[float] | None]:
        """The figures of each design, or None where it needs a plain run."""
        return [None] * len(designs) if self._meshed else each_of(self._quickly, designs)

    def plainly(self, design: Design) -> list[float]:
        """The figures by a plain run, which uses physics where it must, or refuses."""
        result = self._study.function(self._case.replace(design), **self._options, **self._weather)
        return self._picked(result).tolist()

    def _quickly(self, design: Design) -> list[float] | None:
        """Compiled code makes no checks, so the design is read as a plain run would read it."""
        running = self._compiled(np.array([design[key] for key in self.keys]), self._arrays)
        refused = attempt(self._read, design).figures is None  # while the other runs
        values = np.asarray(running, float)
        return None if refused or not np.isfinite(values).all() else values.tolist()

    def _read(self, design: Design) -> Any:
        return self._study.read(Reader(self._case.replace(design)), self._weather.get("weather"))

    def _picked(self, result: Result) -> jax.Array:
        pairs = zip(self.figures, self._paths, strict=True)
        return jnp.stack([pick(self._case, name, path, result) for name, path in pairs])
