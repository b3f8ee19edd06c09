"""A checked configuration, and what follows from it, before any job starts."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from epiwkb.dynamics.equilibria import attractors
from epiwkb.dynamics.orientation import oriented
from epiwkb.errors import EpiwkbError, noted_warnings
from epiwkb.methods.core import dispatch
from epiwkb.methods.core.entry import Method, Question
from epiwkb.methods.core.interface import Cost, Problem
from epiwkb.methods.core.registry import AUTO, methods_for, named
from epiwkb.methods.core.settings import ERROR, Settings
from epiwkb.methods.wkb.bands import Band, band_of
from epiwkb.model.dispersion.choice import with_enough_classes
from epiwkb.model.dispersion.doubts import warn_of_dispersion
from epiwkb.model.process.starts import started_from
from epiwkb.model.process.suspicions import warn_of_model, warn_of_rounding, warn_of_unused_size
from epiwkb.model.process.system import System
from epiwkb.model.process.totals import sum_called
from epiwkb.model.spec.expression import normalise
from epiwkb.model.spec.loading import BUILT_IN, load_model
from epiwkb.model.spec.network import Model
from epiwkb.model.structure.boundaries import checked_system
from epiwkb.model.structure.ending import absorbed_with
from epiwkb.questions.answers.check import obstacles
from epiwkb.questions.core import declaration
from epiwkb.questions.core.problems import about, why_no_long_run
from epiwkb.questions.core.subject import default_species, guessed
from epiwkb.questions.sweeps.axis import Axis, axis_of
from epiwkb.questions.sweeps.points import require_valid
from epiwkb.questions.table import QUESTIONS
from epiwkb.storage.files import digest, file_digest, user_path
from epiwkb.study import paper
from epiwkb.study.config import Config, OwnKeys, read_config
from epiwkb.study.sections import STUDIED, keys_of, listed_inputs, section_of

_BELIEFS = "uncertain", "draws"


class Study:
    """The scenarios, sizes and methods of one configuration.

    Attributes:
        models: Each scenario's model. `dying` has those for the time to extinction, where there is one.
        seasonal: The scenarios whose rates repeat.
        asked: For each question that its own section asks for, the scenarios in which it is asked.
        methods: For each scenario and size, the methods that give its distribution.
        skipped: Why the others do not.
        notes: The warnings about the model.
        paper: Whether the paper's figures are drawn, from the first scenario.
    """

    def __init__(self, paths: list[Path], overrides: Mapping[str, Any]) -> None:
        self._document = read_config(paths, overrides)
        self.config: OwnKeys = self._document.validate(Config)
        self._folder, self._overrides, config = paths[-1].parent, overrides, self.config
        for_extinction = self.inputs(QUESTIONS["extinction"])
        self._systems: dict[tuple[Model, int], System] = {}
        self._bands: dict[tuple[str, int], Band | None] = {}
        self._subject_ids: dict[Model, str] = {}
        with noted_warnings() as self.notes:
            with self._at("model"):
                model = load_model(config.model if config.model in BUILT_IN else self._path(config.model, "model"))
            with self._at("species"):
                self.species = sum_called(model, config.species or default_species(model)).name
            self.sizes = self._sizes(model, for_extinction["size"])
            self.models = self._models(model)
            self.scenarios = list(self.models)
            self.paper = self._is_the_papers()
            self.extinction_sizes = self.sizes
            if model.uses_size:
                self.extinction_sizes = sorted(
                    for_extinction["size"] or (paper.EXTINCTION_SIZES if self.paper else self.sizes)
                )
            for each in self.models.values():
                self._system(each, self.extinction_sizes[0])  # So that a fault in the model is not put down to a key.
            with self._at("extinction", "parameters"):
                self.dying = self._dying(for_extinction["parameters"])
            self.seasonal = [name for name in self.scenarios if self._repeats(name)]
            with self._at("seasons", "parameter"):
                model.with_parameters({config.seasons.parameter: 1} if config.seasons.parameter else {})
            by_section = (question for question, how in STUDIED.items() if not how.by_the_studys_methods)
            self.asked = {question: self._scenarios_for(question) for question in by_section}
            self.outbreaks, self.switching = (self.asked[QUESTIONS[name]] for name in ("outbreak", "switching"))
            asking_about_one = [
                name for question in self.asked if "species" in question.inputs for name in self.asked[question]
            ]
            for question in STUDIED:
                self._check_ranges_and_sweep(question)
            self.skipped: list[str] = []
            self.methods = {(name, n): self._methods_for(name, n) for name in self.scenarios for n in self.sizes}
            if not config.species and (any(self.methods.values()) or asking_about_one or self.dying):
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

    def inputs(self, question: declaration.Question) -> dict[str, Any]:
        """The question's defaults, with what the config gives. A file's path is from the study's folder."""
        inputs = {name: declared.default for name, declared in question.inputs.items()}
        shared = {"seed": self.config.seed, "memory": self.config.exact.memory}
        inputs |= {name: value for name, value in shared.items() if name in inputs}
        for name, key in keys_of(question).items():
            value = inputs[key.input] = getattr(getattr(self.config, section_of(question)), name)
            if value and question.inputs[key.input].input.form == "file":
                inputs[key.input] = os.path.relpath(self._path(value, section_of(question), name))
        if "draws" in inputs and self.config.draws and not inputs["draws"]:
            inputs["draws"] = os.path.relpath(self._path(self.config.draws, "draws"))
        return inputs

    def known(self, scenario: str, dying: bool = False) -> dict[str, float]:
        """The parameters to which the scenario gives a value."""
        return self.config.scenarios.get(scenario, {}) | (self._set_for_dying if dying else {})

    def ranges(self, question: declaration.Question, scenario: str, dying: bool = False) -> dict[str, Any]:
        """The study's and then the section's, but for the parameters that are known, or that it varies."""
        inputs = self.inputs(question)
        known = set(map(normalise, (*self.known(scenario, dying), *(inputs.get("vary") or ()))))
        ranges = self.config.uncertain | (inputs.get("uncertain") or {})
        return {name: text for name, text in ranges.items() if normalise(name) not in known}

    def is_uncertain(self, question: declaration.Question, scenario: str) -> bool:
        has_any = (
            self.ranges(question, scenario) or self.inputs(question).get("draws") or self.models[scenario].uncertain
        )
        return bool(has_any) and "uncertain" in question.inputs

    def axis(self, question: declaration.Question, scenario: str) -> Axis:
        return axis_of(self.models[scenario], self._as_a_job_has_them(question, scenario) | {"size": None})

    def digests_of_files(self, question: declaration.Question) -> list[str]:
        """Of those among its inputs, so that a job reruns when one changes."""
        inputs = self.inputs(question)
        paths = (inputs[name] for name, declared in question.inputs.items() if declared.input.form == "file")
        return [file_digest(Path(path)) for path in paths if path]

    def posed(self, question: declaration.Question, case: Mapping[str, Any]) -> Problem:
        """`case` has the scenario, the size, and a value of each input that is a list."""
        inputs = self.inputs(question) | {name: case[name] for name in listed_inputs(question)}
        system = started_from(self.system(case["scenario"], int(case["size"])), inputs.get("start"))
        return question.get("problem", inputs | {"system": system, "species": self.species})

    def settings(self, question: Question, method: Method) -> Settings:
        """For a distribution, `events` are those of one replicate. So is `budget`, where ensembles are jobs."""
        config, declared = self.config, QUESTIONS[question]
        inputs = self.inputs(declared)
        if not STUDIED[declared].by_the_studys_methods:
            return declared.settings(inputs)
        ensembles = 1 if method.solver(question).stage == "ensembles" else config.splitting.ensembles
        return Settings(
            events=inputs["events"] or config.simulation.events,
            budget=ensembles * config.splitting.events,
            reach=config.splitting.floor,
            seed=config.seed,
            runs=inputs.get("runs", Settings.runs),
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

        It is `auto` if the config names that, or asks for a count or a sweep. Otherwise it is the first with a solver
        of its own for the question, or, if the study never runs that one, such a method for many species.
        """
        if AUTO.name in (self.config.methods or ()) or self._is_asked_outright(question):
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
        return self.sizes if self._is_asked_outright("risk") else self.sizes_with(scenario, self.method_for("risk"))

    def through_the_year(self) -> list[str]:
        """The scenarios that get a distribution at each phase. It is found at the largest size."""
        return [name for name in self.seasonal if self.methods[name, self.sizes[-1]]]

    def with_fade_out(self) -> list[str]:
        scaled = (name for name in self.scenarios if self.models[name].uses_size)
        return [name for name in scaled if self.sizes_with(name, self.method_for("fade_out"))]

    def resolved(self) -> dict[str, Any]:
        """The configuration with every default filled in."""
        scenarios = {name: self.config.scenarios.get(name, {}) for name in self.scenarios}
        # To give such a section is to ask for it.
        unasked = set(map(section_of, self.asked)) - self.config.model_fields_set
        return self.config.model_dump(exclude=unasked) | {
            "species": self.species,
            "sizes": self.sizes,
            "scenarios": scenarios,
        }

    def _path(self, text: str, *keys: str) -> Path:
        """Given at `keys`. It is relative to the config file, unless --config gave it."""
        section = self._overrides.get(keys[0])
        is_overridden = ".".join(keys) in self._overrides or (isinstance(section, dict) and keys[-1] in section)
        return (Path() if is_overridden else self._folder) / user_path(text)

    def _sizes(self, model: Model, for_extinction: list[int] | None) -> list[int]:
        config, own = self.config, model.default_size or 1
        if not model.uses_size:
            if {*(config.sizes or ()), *(for_extinction or ())} - {own}:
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
        return {name: self._with_enough_classes(each) for name, each in models.items()}

    def _with_enough_classes(self, model: Model) -> Model:
        """For the least error that any question wants. Their number is then part of what every job is about."""
        if not model.draft.dispersed:
            return model
        systems = [checked_system(model, size) for size in self.sizes]
        warn_of_dispersion(systems[0])
        error = min(self.inputs(question).get("error") or ERROR for question in STUDIED)
        return with_enough_classes(systems, error, self.config.wkb.floor)

    def _as_a_job_has_them(self, question: declaration.Question, scenario: str) -> dict[str, Any]:
        given = {"model": self.models[scenario], "size": self.sizes[0], "parameters": self.known(scenario)}
        inputs = self.inputs(question) | given | {"uncertain": self.ranges(question, scenario)}
        return inputs | {"settings": Settings()}

    def _check_ranges_and_sweep(self, question: declaration.Question) -> None:
        """So that a slip in either is an error in the config, and not in a job."""
        inputs, section = self.inputs(question), section_of(question)
        if inputs.get("target") and not inputs["vary"]:
            raise EpiwkbError(
                f"{self._document.place(section, 'target')}: it needs `vary`, as in vary: {{beta: 1..3}}."
            )
        if question.name == "extinction" and inputs["vary"] and not self.dying:
            raise EpiwkbError(
                f"{self._document.place(section, 'vary')}: {self.species} never dies out for good. Set its immigration "
                "to zero, under extinction.parameters."
            )
        is_own = any(name in keys_of(question) and getattr(getattr(self.config, section), name) for name in _BELIEFS)
        for scenario in self.scenarios:
            given = self._as_a_job_has_them(question, scenario)
            if (is_own or question.name == "distribution") and self.is_uncertain(question, scenario):
                place = (section,) if is_own else [name for name in _BELIEFS if getattr(self.config, name)][:1]
                with self._at(*place or ["model"]):
                    question.centred(given)
            if inputs.get("vary"):
                with self._at(section, "vary"):
                    require_valid(question, given, self.axis(question, scenario))

    def _is_asked_outright(self, question: Question) -> bool:
        inputs = self.inputs(QUESTIONS[question])
        return inputs.get("above") is not None or bool(inputs.get("vary"))

    def _is_the_papers(self) -> bool:
        if self.config.uncertain or self.config.draws:
            return False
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

    def _dying(self, asked: dict[str, float] | None) -> dict[str, Model]:
        """For each scenario in which the species can die out, the model in which it does."""
        changes = paper.EXTINCTION_PARAMETERS if asked is None and self.paper else asked or {}
        dying, self._set_for_dying = {}, dict(changes)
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

    def _scenarios_for(self, question: declaration.Question) -> list[str]:
        """All of them, if the config has the question's section. Any obstacle is then an error."""
        section = section_of(question)
        if section not in self.config.model_fields_set:
            return [name for name in self.scenarios if question.name == "outbreak" and self._ends_by_itself(name)]
        given = getattr(self.config, section)
        with self._at(section):
            for key in (key for key in given.needed if getattr(given, key) is None):
                raise EpiwkbError(f"it needs the key '{key}'. {question.inputs[key].input.help}")
            self.digests_of_files(question)
            for scenario in self.scenarios if STUDIED[question].is_posed_first and question.has_step("pose") else ():
                self._try_posing(question, scenario)
        return self.scenarios

    def _ends_by_itself(self, scenario: str) -> bool:
        """One outbreak is followed unasked where it has no endemic state, and needs no last time."""
        system = about(self.system(scenario, self.sizes[0]), self.species).system
        if not why_no_long_run(system) and attractors(system):
            return False
        with suppress(EpiwkbError):
            self._try_posing(QUESTIONS["outbreak"], scenario)
            return True
        return False

    def _try_posing(self, question: declaration.Question, scenario: str) -> None:
        firsts = {name: self.inputs(question)[name][0] for name in listed_inputs(question)}
        with noted_warnings():  # The jobs give them.
            for size in {self.sizes[0], self.sizes[-1]}:
                self.posed(question, {"scenario": scenario, "size": size, **firsts})

    def _methods_for(self, scenario: str, size: int) -> list[str]:
        if self.switching and not self.config.methods:
            return []  # The long run rests on the very switches that are asked about, and few methods could weigh them.
        methods = self.config.methods or self.unasked("distribution", self.system(scenario, size))
        reasons = obstacles(self.system(scenario, size), self.species, methods)
        refused = {method: reason for method, reason in reasons.items() if reason}
        has_other_work = any(scenario in each for each in (self.dying, *self.asked.values()))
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
