"""What the live page works on: its cases and its weather, and the runs of an edited case.

The page holds the edits, and sends them all with each request. So a refused edit costs no other.
"""

import functools
import re
import tempfile
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import jax

from heliograd._errors import InputError, collected_warnings, suggest
from heliograd._files import PathLike
from heliograd.datasets import Weather
from heliograd.reports.live._controls import controls_of, figures_of
from heliograd.reports.live._views import optics_view, scene_view, year_view
from heliograd.reports.pages import write_report
from heliograd.studies import Case, Result, built_in_cases, mean_gradient
from heliograd.studies.case import Reader, case_of, files_of, text_of, value_of
from heliograd.studies.collectors import family_of, has_collector, model_follows
from heliograd.studies.optimization import STUDIES, check_continuous, given_value, pick, study_for
from heliograd.studies.plans import Models, Options
from heliograd.studies.sunlight import weather_for

RAYS = 65_536
_GRADIENT_RUNS, _MOST_WEATHERS = 4, 20
Asked = Mapping[str, Any]


class Edited(NamedTuple):
    """A case as the page has it now, and the options of its studies."""

    case: Case
    options: dict[str, Any]  # with the weather

    def run(self, study: str, **changes: Any) -> Result:
        return STUDIES[study].run(self.case, self.options | changes)


class Workbench:
    """It opens only the files that its first arguments name, and weather that the page sends."""

    def __init__(
        self,
        case: Case | PathLike,
        weather: Weather | PathLike | None,
        rays: int | None,
        seed: int,
        engine: str,
        model: Models,
    ) -> None:
        self._models = Options(rays, seed, engine, model).models  # it also refuses bad options
        self._own, self._texts = case_of(case), built_in_cases()
        self._engine, self._rays, self._seed = engine, rays, seed
        first = weather_for(Reader(self._own), weather)
        self._weathers = {first.name: first}

    def opening(self) -> dict[str, Any]:
        """What the page can choose from. The first of each list is chosen."""
        cases = list(dict.fromkeys([self._own.name, *self._texts]))
        return {"cases": cases, "weathers": list(self._weathers), "engine": self._engine}

    def add_weather(self, name: str, data: bytes, case: str) -> dict[str, Any]:
        """Read a file that the page sent, with any site and columns that the `case` gives."""
        if len(self._weathers) >= _MOST_WEATHERS:
            raise InputError(f"The page holds {_MOST_WEATHERS} sites at most. Start it again.")
        name = re.sub(r"[^\w.-]", "_", name)[-80:].lstrip(".") or "weather"
        with tempfile.TemporaryDirectory() as folder, collected_warnings() as said:
            (path := Path(folder, name)).write_bytes(data)
            try:
                weather = weather_for(Reader(self._case(case)), path)
            except InputError as error:
                raise InputError(str(error).replace(str(path), name)) from None
        label = f"{weather.name} ({name})"
        self._weathers[label] = weather
        return {"weather": label, "warnings": [x.replace(str(path), name) for x in said]}

    def edited(self, asked: Asked) -> Edited:
        """The case with the page's `changes`, in which text is read as `--set` reads it."""
        base, changes = self._case(asked.get("case", self._own.name)), asked.get("changes", {})
        if not isinstance(changes, Mapping):
            raise InputError("The changes must be a table of keys and their values.")
        typed = {name: x.strip() for name, x in changes.items() if isinstance(x, str)}
        case = base.replace(
            {**changes, **{n: value_of(x) if x else None for n, x in typed.items()}}
        )
        known = {file for own in files_of(base).values() for file in own}
        for name in (name for name, own in files_of(case).items() if not known.issuperset(own)):
            raise InputError(f"The page opens no files. Give {name} in the case that you serve.")
        site = asked.get("weather", next(iter(self._weathers)))
        if not isinstance(site, str) or site not in self._weathers:
            raise InputError("That weather is not loaded any more. Load its file again.")
        engine = str(asked.get("engine", self._engine))
        models = self._models if engine == "surrogate" and base is self._own else None
        options = {
            "rays": self._rays or RAYS,
            "seed": self._seed,
            "engine": engine,
            "model": models,
        }
        Options(**options)  # type: ignore[arg-type]
        return Edited(case, options | {"weather": self._weathers[site]})

    def controls(self, asked: Asked) -> dict[str, Any]:
        """The keys that get a slider, and the figures that they can be weighed by."""
        edited = self.edited(asked)
        results = {name: x for name, x in _results(edited).items() if isinstance(x, Result)}
        return controls_of(edited.case, results) | figures_of(edited.case, results)

    def view(self, asked: Asked) -> dict[str, Any]:
        """All that a slider moves. A part that cannot be computed has its `error` instead."""
        edited = self.edited(asked)
        results = _results(edited)
        views: dict[str, Callable[[Result], Any]] = {"annual": year_view, "trace": optics_view}
        answer = {
            name: views[name](x) if isinstance(x, Result) else {"error": x}
            for name, x in results.items()
        }
        if isinstance(results.get("trace"), Result):
            answer["scene"] = scene_view(edited.case)
        return answer

    def slopes(self, asked: Asked) -> dict[str, Any]:
        """The derivative of one `figure` by each of the `keys` that its study reads.

        Keys that a case's own model has not learned are `unknown`, since they would need physics.
        """
        edited, name = self.edited(asked), str(asked.get("figure"))
        case, (study, path) = edited.case, study_for(edited.case, name)
        if not isinstance(keys := asked.get("keys"), list):
            raise InputError("The keys must be a list.")
        for key in keys:
            check_continuous(case, str(key))
        options, plain = edited.options, edited.run(study)
        engine, unknown = plain.get("engine", options["engine"]), []
        if plain.get("engine", {}).get("optics") == "surrogate":
            unknown = [key for key in keys if not model_follows(options["model"], key)]
        keys = [key for key in keys if key not in unknown]
        given = {key: given_value(case, key, plain.assumed) for key in keys if key in plain._used}
        values = {key: float(x) for key, x in given.items() if isinstance(x, int | float)}

        def figure(own: dict[str, Any], seed: int) -> Any:
            varied = Edited(case.replace(own), options)
            run = varied.run(study, seed=seed, engine=engine)
            return pick(case, name, path, run)

        if plain.get("rays"):
            slopes, errors = mean_gradient(figure, values, runs=_GRADIENT_RUNS, seed=self._seed)
        else:
            slopes, errors = jax.grad(figure)(values, self._seed), dict.fromkeys(values, 0.0)
        found = {key: [float(slopes[key]), float(errors[key])] for key in values}
        return {"slopes": found, "unknown": unknown}

    def case_file(self, asked: Asked) -> dict[str, Any]:
        """The edited case as TOML, for the browser to save."""
        case = self.edited(asked).case
        return {"name": f"{Path(case.name).stem}-edited.toml", "text": text_of(case, None)}

    def report(self, asked: Asked) -> dict[str, Any]:
        """The report of its year, or else of its optics, with a study's usual number of rays."""
        edited = self.edited(asked)
        with collected_warnings() as said:
            results = _results(edited._replace(options=edited.options | {"rays": self._rays}), 1)
        if not (sound := [x for x in results.values() if isinstance(x, Result)]):
            raise InputError(str(results["annual"]))
        with tempfile.TemporaryDirectory() as folder, collected_warnings():
            path = Path(folder, "report.html")
            write_report(path, sound[0], edited.case, cautions=list(dict.fromkeys(said)))
            return {"name": f"{Path(edited.case.name).stem}.html", "text": path.read_text("utf-8")}

    def _case(self, name: Any) -> Case:
        if name == self._own.name:
            return self._own
        if not isinstance(name, str) or name not in self._texts:
            raise InputError(f"The page has no such case. {suggest(str(name), self._texts)}")
        return _built_in(name, self._texts[name])


@functools.cache
def _built_in(name: str, text: str) -> Case:
    """From its text, since `load_case` would prefer a file of that name."""
    return Case(tomllib.loads(text), name=name)


def _results(edited: Edited, most: int = 2) -> dict[str, Result | str]:
    """The year and the trace, or what each was refused for; at `most` so many that succeed."""
    results: dict[str, Result | str] = {}
    for study in ("annual", "trace"):
        try:
            if study == "annual" or _is_traceable(edited.case):
                results[study] = edited.run(study)
                most -= 1
        except InputError as error:
            results[study] = str(error)
        if not most:
            break
    return results


def _is_traceable(case: Case) -> bool:
    return has_collector(case) and family_of(Reader(case)).geometry_if_any() is not None
