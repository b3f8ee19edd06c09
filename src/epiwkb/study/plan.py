"""A checked configuration, and what follows from it, before any job starts."""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from epiwkb.dynamics.equilibria import attractors
from epiwkb.dynamics.orientation import oriented
from epiwkb.errors import EpiwkbError, Inapplicable, noted_warnings
from epiwkb.methods.core import dispatch
from epiwkb.methods.core.entry import Measure, Method, Question
from epiwkb.methods.core.interface import Cost, Problem, Settings
from epiwkb.methods.core.registry import AUTO, methods_for, named
from epiwkb.methods.wkb.bands import Band, band_of
from epiwkb.model.process.starts import started_from
from epiwkb.model.process.suspicions import warn_of_model, warn_of_rounding, warn_of_unused_size
from epiwkb.model.process.system import System
from epiwkb.model.spec.loading import BUILT_IN, load_model
from epiwkb.model.spec.network import Model
from epiwkb.model.structure.boundaries import checked_system
from epiwkb.model.structure.ending import absorbed_with
from epiwkb.questions import outbreak, switching
from epiwkb.questions.check import obstacles
from epiwkb.questions.problems import about, why_no_long_run
from epiwkb.questions.subject import default_species, guessed
from epiwkb.storage.files import digest, user_path
from epiwkb.study import paper
from epiwkb.study.config import Config, read_config

_MEGABYTES_TO_DECLINE = 500
_SECONDS_TO_SOLVE, _CLOCKED_EVENTS_A_SECOND = 600, 5e7


class Study:
    """The scenarios, sizes and methods of one configuration.

    Attributes:
        models: Each scenario's model. `dying` has those for the time to extinction, where there is one.
        seasonal: The scenarios whose rates repeat.
        outbreaks: The scenarios in which one outbreak is followed.
        methods: For each scenario and size, the methods that give its distribution.
        skipped: Why the others do not.
        notes: The warnings about the model.
        paper: Whether the paper's figures are drawn, from the first scenario.
    """

    def __init__(self, paths: list[Path], overrides: Mapping[str, Any]) -> None:
        self._document = read_config(paths, overrides)
        self.config = config = self._document.validate(Config)
        self._systems: dict[tuple[Model, int], System] = {}
        self._bands: dict[tuple[str, int], Band | None] = {}
        self._subject_ids: dict[Model, str] = {}
        with noted_warnings() as self.notes:
            with self._at("model"):
                folder = Path() if "model" in overrides else paths[-1].parent
                model = load_model(config.model if config.model in BUILT_IN else folder / user_path(config.model))
            with self._at("species"):
                self.species = model.species[model.index(config.species or default_species(model))]
            self.sizes = self._sizes(model)
            self.models = self._models(model)
            self.scenarios = list(self.models)
            self.paper = self._is_the_papers()
            self.extinction_sizes = self.sizes
            if model.uses_size:
                self.extinction_sizes = sorted(
                    config.extinction.sizes or (paper.EXTINCTION_SIZES if self.paper else self.sizes)
                )
            for each in self.models.values():
                self._system(each, self.extinction_sizes[0])  # So that a fault in the model is not put down to a key.
            with self._at("extinction", "parameters"):
                self.dying = self._dying()
            self.seasonal = [name for name in self.scenarios if self._repeats(name)]
            with self._at("seasons", "parameter"):
                model.with_parameters({config.seasons.parameter: 1} if config.seasons.parameter else {})
            with self._at("outbreak"):
                self.outbreaks = [name for name in self.scenarios if self._has_outbreak(name)]
            self.skipped: list[str] = []
            self.methods = {(name, n): self._methods_for(name, n) for name in self.scenarios for n in self.sizes}
            if not config.species and (any(self.methods.values()) or self.outbreaks or self.dying):
                guessed(self.system(self.scenarios[0], self.extinction_sizes[0]), how="`species:` in the config")

    def system(self, scenario: str, size: int, dying: bool = False) -> System:
        return self._system((self.dying if dying else self.models)[scenario], size)

    def subject_id(self, scenario: str, dying: bool = False) -> str:
        """A digest of the scenario's model, parameters and species, but not of comments or layout."""
        model = (self.dying if dying else self.models)[scenario]
        if model not in self._subject_ids:
            self._subject_ids[model] = digest([self._subject(model)])
        return self._subject_ids[model]

    def subjects(self) -> dict[str, str]:
        """What jobs need to rebuild each model, as JSON, by its digest."""
        return {digest([text]): text for text in map(self._subject, (*self.models.values(), *self.dying.values()))}

    def settings(self, question: Question, method: Method) -> Settings:
        """For a distribution, `events` are those of one replicate. So is `budget`, where ensembles are jobs."""
        config = self.config
        ensembles = 1 if method.solver(question).stage == "ensembles" else config.splitting.ensembles
        if question == "switching":
            events = config.switching.events
            return Settings(events, config.seed, budget=events, error=switching.ERROR, memory=config.exact.memory)
        if question == "outbreak":
            events = config.outbreak.events
            return Settings(
                events=events, budget=events, runs=outbreak.RUNS, seed=config.seed, memory=config.exact.memory
            )
        return Settings(
            events=config.extinction.events if question == "extinction" else config.simulation.events,
            budget=ensembles * config.splitting.events,
            reach=config.splitting.floor,
            seed=config.seed,
            runs=config.extinction.runs,
            floor=config.wkb.floor,
            tolerance=config.exact.tolerance,
            memory=config.exact.memory,
        )

    def settings_read_by(self, question: Question, method: Method) -> dict[str, Any]:
        return {name: getattr(self.settings(question, method), name) for name in method.solver(question).settings}

    def cost(self, question: Question, method: str, scenario: str, size: int) -> Cost:
        problem = about(self.system(scenario, size, dying=question == "extinction"), self.species)
        entry = named(method, question)
        return dispatch.cost(question, entry, problem, self.settings(question, entry))

    def outbreak(self, scenario: str, size: int, measure: Measure) -> Problem:
        asked = self.config.outbreak
        system = started_from(self.system(scenario, size), asked.start)
        return outbreak.pose(system, self.species, measure, asked.until or math.inf)

    def outbreak_cost(self, scenario: str, size: int, measure: Measure) -> Cost:
        method = named(self.config.outbreak.method, "outbreak")
        with noted_warnings():  # The job gives them.
            try:
                problem = self.outbreak(scenario, size, measure)
                return dispatch.cost("outbreak", method, problem, self.settings("outbreak", method))
            except Inapplicable:
                return Cost(seconds=0, megabytes=_MEGABYTES_TO_DECLINE)

    def with_switching(self) -> list[str]:
        """Only if the config asks, since it may take minutes."""
        return self.scenarios if "switching" in self.config.model_fields_set else []

    def switching_cost(self) -> Cost:
        """It allows for the master equation, and for sampling on a slow core."""
        seconds = _SECONDS_TO_SOLVE + self.config.switching.events / _CLOCKED_EVENTS_A_SECOND
        return Cost(seconds, 1000 * self.config.exact.memory + _MEGABYTES_TO_DECLINE)

    def band(self, scenario: str, size: int) -> Band | None:
        """The rays that serve `size`, if the system has two coordinates and so needs any."""
        if (scenario, size) not in self._bands:
            problem = about(self.system(scenario, size), self.species)
            is_plane = problem.system.dimension == 2
            self._bands[scenario, size] = band_of(oriented(problem.system, problem.species)) if is_plane else None
        return self._bands[scenario, size]

    def ray_sizes(self, scenario: str) -> list[int]:
        """The sizes at which some method uses rays."""

        def uses_slices(size: int) -> bool:
            return any(named(name).solvers["distribution"].stage == "slices" for name in self.methods[scenario, size])

        return [size for size in self.sizes if uses_slices(size) and self.band(scenario, size)]

    def sizes_with(self, scenario: str, *methods: str) -> list[int]:
        return [size for size in self.sizes if set(methods) <= set(self.methods[scenario, size])]

    def method_for(self, question: Question) -> str:
        """For risk and fade-out, which a study answers by one method alone, and only where it runs that method.

        It is `auto` if the config names that. Otherwise it is the first with a solver of its own for the question,
        or, if the study never runs that one, such a method for many species.
        """
        if AUTO.name in (self.config.methods or ()):
            return AUTO.name
        first, *others = (method for method in methods_for(question) if question in method.solvers)
        run = {name for names in self.methods.values() for name in names}
        return next((m for m in (first, *(m for m in others if m.for_many_species)) if m.name in run), first).name

    def unasked(self, question: Question, system: System) -> list[str]:
        """The methods that run by default. One for many species runs on fewer only if named, or with seasons."""
        has_many = about(system, self.species).system.dimension > 2 or bool(self.seasonal)
        named_ones = self.config.methods or ()
        return [m.name for m in methods_for(question) if has_many or not m.for_many_species or m.name in named_ones]

    def risk_sizes(self, scenario: str) -> list[int]:
        return self.sizes_with(scenario, self.method_for("risk"))

    def through_the_year(self) -> list[str]:
        """The scenarios that get a distribution at each phase. It is found at the largest size."""
        return [name for name in self.seasonal if self.methods[name, self.sizes[-1]]]

    def with_fade_out(self) -> list[str]:
        scaled = (name for name in self.scenarios if self.models[name].uses_size)
        return [name for name in scaled if self.sizes_with(name, self.method_for("fade_out"))]

    def resolved(self) -> dict[str, Any]:
        """The configuration with every default filled in."""
        scenarios = {name: self.config.scenarios.get(name, {}) for name in self.scenarios}
        unasked = {"outbreak", "switching"} - self.config.model_fields_set  # To give such a section is to ask for it.
        return self.config.model_dump(exclude=unasked) | {
            "species": self.species,
            "sizes": self.sizes,
            "scenarios": scenarios,
        }

    def _sizes(self, model: Model) -> list[int]:
        config, own = self.config, model.default_size or 1
        if not model.uses_size:
            if {*(config.sizes or ()), *(config.extinction.sizes or ())} - {own}:
                warn_of_unused_size(model, "`sizes`")
            return [own]
        if config.sizes or config.model == paper.MODEL:
            return sorted(config.sizes or paper.SIZES)
        if not model.default_size:
            raise EpiwkbError(
                f"{self._document.place('sizes')}: the model uses N. Add a list such as `sizes: [1e3, 1e4]`."
            )
        return [own]

    def _models(self, model: Model) -> dict[str, Model]:
        default = paper.SCENARIO if self.config.model == paper.MODEL else "default"
        models = {}
        for name, values in (self.config.scenarios or {default: {}}).items():
            with self._at("scenarios", name):
                models[name] = model.with_parameters(values)
        return models

    def _is_the_papers(self) -> bool:
        if not (self.config.paper and (self.config.model, self.species) == (paper.MODEL, paper.SPECIES)):
            return False
        return not any(obstacles(self.system(self.scenarios[0], paper.RAY_SIZE), self.species, paper.COMPARED).values())

    def _system(self, model: Model, size: int) -> System:
        if (model, size) not in self._systems:
            system = self._systems[model, size] = checked_system(model, size)
            warn_of_model(system)
            warn_of_rounding(system, from_start=False)
        return self._systems[model, size]

    def _subject(self, model: Model) -> str:
        return json.dumps({"name": Path(model.name).name, "model": model.definition, "species": self.species})

    def _dying(self) -> dict[str, Model]:
        """For each scenario in which the species can die out, the model in which it does."""
        asked = self.config.extinction.parameters
        changes = paper.EXTINCTION_PARAMETERS if asked is None and self.paper else asked or {}
        dying = {}
        for name, model in self.models.items():
            changed = model.with_parameters(changes)
            problem = about(self._system(changed, self.extinction_sizes[0]), self.species)
            if not why_no_long_run(problem.system) and absorbed_with(problem.system, problem.species):
                dying[name] = changed
        if asked and not dying:
            raise EpiwkbError(f"{self.species} still never dies out for good. Set its immigration to zero.")
        return dying

    def _repeats(self, scenario: str) -> bool:
        system = self.system(scenario, self.sizes[0])
        return bool(system.seasons) and not system.model.events

    def _has_outbreak(self, scenario: str) -> bool:
        """Unasked, only if it has no endemic state and ends by itself. Asked for, any obstacle is an error."""
        is_asked = "outbreak" in self.config.model_fields_set
        system = about(self.system(scenario, self.sizes[0]), self.species).system
        if not (is_asked or why_no_long_run(system)) and attractors(system):
            return False
        with noted_warnings(), suppress(*[] if is_asked else [EpiwkbError]):
            for size in {self.sizes[0], self.sizes[-1]}:
                self.outbreak(scenario, size, self.config.outbreak.measures[0])
            return True
        return False

    def _methods_for(self, scenario: str, size: int) -> list[str]:
        if self.with_switching() and not self.config.methods:
            return []  # The long run rests on the very switches that are asked about, and few methods could weigh them.
        methods = self.config.methods or self.unasked("distribution", self.system(scenario, size))
        reasons = obstacles(self.system(scenario, size), self.species, methods)
        refused = {method: reason for method, reason in reasons.items() if reason}
        has_other_work = scenario in self.dying or scenario in self.outbreaks
        if refused and (self.config.methods or (len(refused) == len(methods) and not has_other_work)):
            method, reason = next(iter(refused.items()))
            raise EpiwkbError(f"{self._document.place('scenarios', scenario)}: '{method}' cannot run. {reason}")
        if len(refused) == len(methods) and "outbreak" in self.config.model_fields_set:
            return []  # It is a study of single outbreaks, and expects no long run.
        for reason in dict.fromkeys(refused.values()):
            names = ", ".join(name for name in refused if refused[name] == reason)
            self.skipped.append(f"{names} in {scenario}: {reason}")
        return [method for method in methods if method not in refused]

    @contextmanager
    def _at(self, *keys: str) -> Iterator[None]:
        try:
            yield
        except EpiwkbError as error:
            raise EpiwkbError(f"{self._document.place(*keys)}: {error}") from None
