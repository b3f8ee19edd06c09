"""How a study asks each question: which jobs it has, what they are given, and what they cost."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from epiwkb.errors import Inapplicable, noted_warnings
from epiwkb.inference.posterior.limits import CHAINS
from epiwkb.methods.core import dispatch
from epiwkb.methods.core.averaging import stored
from epiwkb.methods.core.interface import Cost
from epiwkb.methods.core.registry import AUTO, choices, methods_for, modules_of, named
from epiwkb.questions.core.declaration import SETTINGS, Question
from epiwkb.questions.core.in_study import InStudy
from epiwkb.questions.core.systems import ASSUMED_SIZE
from epiwkb.questions.sweeps.axis import Axis
from epiwkb.questions.table import QUESTIONS
from epiwkb.study.plan import Study
from epiwkb.study.sections import GIVEN_BY_THE_STUDY, STUDIED, keys_of, listed_inputs

Case = Mapping[str, Any]
"""What sets one job apart: its scenario, size and method, and its value of any input that is a list."""

_MEGABYTES_TO_START = 500
_TRIES_IN_A_SEARCH = 20
"""Bisection takes so many to find a jump."""
_LONGER_IF_UNCERTAIN = 12
_SECONDS_TO_SOLVE, _CLOCKED_EVENTS_A_SECOND = 600, 5e7
"""Where no method can say: ten minutes for a master equation, and sampling on a slow core."""


@dataclass(frozen=True)
class Asking:
    study: Study
    question: Question
    rules: dict[str, str | None]
    """The name of each rule, with the method that it asks."""
    cases: list[Case]
    required: bool | None = None
    """True if no answer is an error. False if the method is only there to be compared, so its advice is no warning."""
    dying: bool = False
    """Whether it takes the scenarios' models for extinction."""

    @property
    def in_study(self) -> InStudy:
        return STUDIED[self.question]

    @property
    def tables(self) -> list[str]:
        return [*(table.name for table in self.question.tables), *([self.sweep.table] if self.sweep else [])]

    @property
    def sweep(self) -> "Sweep | None":
        return Sweep(self) if self.study.inputs(self.question).get("vary") and self.cases else None

    @property
    def is_uncertain(self) -> bool:
        return any(self.study.is_uncertain(self.question, name) for name in self.study.scenarios)

    @property
    def has_batches(self) -> bool:
        """Whether other jobs answer at the first values of its uncertain parameters."""
        return self.is_uncertain and self.question.name in stored.QUESTIONS

    @property
    def takes_the_fits_chains(self) -> bool:
        """A forecast does, if the study's `fit` is the very one that it needs."""
        fit, own = self.study.inputs(QUESTIONS["fit"]), self.study.inputs(self.question)
        is_same = all(fit[name] == own[name] for name in fit.keys() - {"vary", "target"})
        return is_same and not own.get("draws") and bool(self.study.asked[QUESTIONS["fit"]])

    def chains(self, case: Case) -> list[str]:
        """The files of those that one job takes."""
        inputs = self.study.inputs(self.question)
        if (
            not inputs["observed"]
            or inputs.get("draws")
            or not self.study.is_uncertain(self.question, case["scenario"])
        ):
            return []
        folder = self.folder("fit" if self.takes_the_fits_chains else self.question.name).format_map(case)
        return [f"results/parts/{folder}/chain_{index}.parquet" for index in range(CHAINS)]

    def folder(self, name: str) -> str:
        """For the files of one job's helpers, with its wildcards."""
        listed = (f"{{{each}}}" for each in listed_inputs(self.question) if each != "size")
        return "/".join(["{scenario}", name, "{size}", *listed])

    def outputs(self, method: str | None) -> dict[str, str]:
        return {table.name: table.path.replace("{method}", str(method)) for table in self.question.tables}

    def log(self, method: str | None) -> str:
        name = self.in_study.log or f"{{scenario}}/{{size}}/{self.question.name}"
        return f"results/logs/{name.replace('{method}', str(method))}.log"

    def is_quick(self, method: str | None) -> bool:
        """So that it need not go to a cluster."""
        kind = self.question.kind if self.in_study.by_the_studys_methods else None
        return bool(kind and method and not self.is_uncertain and not named(method, kind).solver(kind).heavy)

    def task(self, method: str | None) -> dict[str, Any]:
        """For `Tasks.params`."""
        question, inputs = self.question, self.study.inputs(self.question)
        left_out = {*SETTINGS, *GIVEN_BY_THE_STUDY, *listed_inputs(question), "vary", "target"}
        left_out |= {"method"} if question.asks_the_methods else set()
        return {
            "parameters": lambda wildcards: self.study.known(wildcards["scenario"], self.dying),
            "uncertain": lambda wildcards: self.study.ranges(question, wildcards["scenario"], self.dying),
            "question": question.name,
            "inputs": {name: value for name, value in inputs.items() if name not in left_out},
            "files": self.study.digests_of_files(question),
            "settings": self._settings(method),
            "required": self.required,
            "dying": self.dying,
            "modules": (*question.modules, *(modules_of(question.kind, method) if method else ())),
            **({"method": method} if method else {}),
            **({"species": self.study.config.species} if self.in_study.has_chains else {}),
            **({} if "size" in question.inputs else {"size": ASSUMED_SIZE}),
        }

    def cost(self, method: str | None, wildcards: Case) -> Cost:
        once = self._cost(method, wildcards)
        is_averaged = self.is_uncertain and not self.in_study.has_chains
        return once._replace(seconds=once.seconds * (_LONGER_IF_UNCERTAIN if is_averaged else 1))

    def _cost(self, method: str | None, wildcards: Case) -> Cost:
        study, question, inputs = self.study, self.question, self.study.inputs(self.question)
        if question.has_step("cost"):
            return question.take("cost", inputs)
        if method and self.in_study.by_the_studys_methods:
            return study.cost(question.kind, method, wildcards["scenario"], int(wildcards["size"]))
        if not (method and self.in_study.is_posed_first):
            seconds = _SECONDS_TO_SOLVE + (inputs.get("events") or 0) / _CLOCKED_EVENTS_A_SECOND
            return Cost(seconds, 1000 * study.config.exact.memory + _MEGABYTES_TO_START)
        entry = named(method, question.kind)
        with noted_warnings():  # The job gives them.
            try:
                return dispatch.cost(
                    question.kind, entry, study.posed(question, wildcards), study.settings(question.kind, entry)
                )
            except Inapplicable:
                return Cost(seconds=0, megabytes=_MEGABYTES_TO_START)

    def _settings(self, method: str | None) -> dict[str, Any]:
        """Only those that the job can read, so that a change to another does not rerun it."""
        question = self.question
        of_method = self.study.settings_read_by(question.kind, named(method, question.kind)) if method else {}
        inputs = self.study.inputs(question)
        limit = {"seconds": inputs["seconds"], "has_events": bool(inputs["events"])} if inputs.get("seconds") else {}
        if self.in_study.by_the_studys_methods:
            return of_method | limit
        names = {key.input for key in keys_of(question).values()} if method else question.inputs.keys() - {"threads"}
        settings = question.settings(inputs)
        return {name: getattr(settings, name) for name in sorted(names & SETTINGS)} | of_method | limit


@dataclass(frozen=True)
class Sweep:
    """A job for each value, and one that gathers them. They come besides the question's own jobs."""

    asking: Asking

    @property
    def table(self) -> str:
        return f"{self.asking.question.name}_sweep"

    @property
    def folder(self) -> str:
        return self.asking.folder(self.table)

    @property
    def path(self) -> str:
        return f"results/parts/{self.folder}/sweep.parquet"

    @property
    def method(self) -> str | None:
        """Where the question's own jobs compare the methods, `auto` chooses one at each value."""
        methods = set(self.asking.rules.values())
        return methods.pop() if len(methods) == 1 else AUTO.name

    @property
    def steps(self) -> int:
        return len(self._axis.values)

    @property
    def cases(self) -> list[Case]:
        """A sweep of N is at no one size, and takes the first one's name."""
        each = [{name: value for name, value in case.items() if name != "method"} for case in self.asking.cases]
        is_wanted = (self._axis.input != "size" or case["size"] == each[0]["size"] for case in each)
        return list({tuple(case.values()): case for case in itertools.compress(each, is_wanted)}.values())

    def task(self, with_target: bool) -> dict[str, Any]:
        """Only the job that gathers has the target, so that a change to that reruns no other."""
        question = self.asking.question
        inputs, labels = self.asking.study.inputs(question), [n for n in listed_inputs(question) if n != "size"]
        own = {"vary": inputs["vary"], "target": inputs["target"] if with_target else None, "labels": labels}
        return self.asking.task(self.method) | own

    def cost_of_the_search(self, wildcards: Case) -> Cost:
        once = self.asking.cost(self.method, wildcards)
        return once._replace(seconds=_TRIES_IN_A_SEARCH * once.seconds)

    @property
    def _axis(self) -> Axis:
        return self.asking.study.axis(self.asking.question, self.asking.cases[0]["scenario"])


def askings(study: Study) -> list[Asking]:
    unprompted = {"distribution": _distribution, "risk": _risk, "fade_out": _fade_out, "extinction": _extinction}
    return [
        (unprompted[question.name] if in_study.by_the_studys_methods else _by_its_section)(study, question)
        for question, in_study in STUDIED.items()
    ]


def _by_its_section(study: Study, question: Question) -> Asking:
    inputs = study.inputs(question)
    method, in_study = inputs["method"] if question.asks_the_methods else None, STUDIED[question]
    sizes = study.sizes if "size" in question.inputs else [ASSUMED_SIZE]
    axes: dict[str, list[Any]] = {"scenario": study.asked[question], "size": sizes}
    axes |= {n: inputs[n] for n in listed_inputs(question)}
    cases: list[Case] = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    is_required = method not in (None, AUTO.name) and in_study.is_posed_first
    return Asking(study, question, {in_study.rule or f"answer_{question.name}": method}, cases, is_required or None)


def _distribution(study: Study, question: Question) -> Asking:
    cases: list[Case] = [
        {"scenario": scenario, "size": size, "method": method}
        for (scenario, size), methods in study.methods.items()
        for method in methods
    ]
    rules = _a_rule_for_each(question, (method.name for method in choices("distribution")))
    return Asking(study, question, rules, cases, required=bool(study.config.methods))


def _risk(study: Study, question: Question) -> Asking:
    cases: list[Case] = [
        {"scenario": name, "size": size} for name in study.scenarios for size in study.risk_sizes(name)
    ]
    return Asking(study, question, {STUDIED[question].rule: study.method_for("risk")}, cases)


def _fade_out(study: Study, question: Question) -> Asking:
    cases: list[Case] = [{"scenario": scenario} for scenario in study.with_fade_out()]
    return Asking(study, question, {STUDIED[question].rule: study.method_for("fade_out")}, cases)


def _extinction(study: Study, question: Question) -> Asking:
    cases: list[Case] = [
        {"scenario": scenario, "size": size, "method": method}
        for scenario in study.dying
        for size in study.extinction_sizes
        for method in study.unasked("extinction", study.system(scenario, size, dying=True))
    ]
    rules = _a_rule_for_each(question, (method.name for method in methods_for("extinction")))
    return Asking(study, question, rules, cases, required=False, dying=True)


def _a_rule_for_each(question: Question, methods: Iterable[str]) -> dict[str, str | None]:
    return {f"{STUDIED[question].rule}_{method.replace('-', '_')}": method for method in methods}
