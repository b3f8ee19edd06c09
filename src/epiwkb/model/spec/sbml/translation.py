"""Translate SBML into a model file's content.

Amounts are counts of individuals, and kinetic laws are events per unit time. N multiplies the volume
at fixed concentrations: amounts start N times larger, and a law f(n) becomes N f(n / N). So N = 1,
the default, is the model as written.
"""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from enum import Enum, auto
from functools import partial
from pathlib import Path
from typing import Any

from epiwkb.errors import EpiwkbError
from epiwkb.model.spec.expression import NAME
from epiwkb.model.spec.sbml.formulas import Formulas, literal
from epiwkb.model.spec.sbml.laws import Law
from epiwkb.model.spec.sbml.reading import checked_text, open_sbml, place
from epiwkb.storage.documents import Document

_TIME_SYMBOL = "sbml/symbols/time"


def read_sbml(path: Path) -> Document:
    return _translate(path, checked_text(path), {})


def _translate(path: Path, text: str, values: Mapping[str, str]) -> Document:
    """The file, as if it gave its parameters these `values`. They can change what a law means."""
    sbml = open_sbml(path, text)
    document = _Translation(path, sbml.getModel(), values).document
    document.with_values = partial(_translate, path, text)
    return document


class _Reading(Enum):
    """What a species' name stands for in a formula."""

    START = auto()
    """Its starting amount."""
    RUNNING = auto()
    """Its amount, or the formula of the rule that sets it."""
    AMOUNTS = auto()
    """Its amount, even if a rule sets it: S = N − I is a count, not a difference of rates."""
    AT_UNIT_SIZE = auto()
    """As RUNNING, with each amount over N: for an event, whose formulas are not scaled as a whole."""


class _Translation:
    def __init__(self, path: Path, model: Any, values: Mapping[str, str]) -> None:
        self.formulas, self.model, self.values = Formulas(model), model, values
        # A rule or an assignment without math has no effect.
        self.rules = {rule.getVariable(): rule.getMath() for rule in model.getListOfRules() if rule.isSetMath()}
        assignments = model.getListOfInitialAssignments()
        self.assignments = {each.getSymbol(): each.getMath() for each in assignments if each.isSetMath()}
        self.taken = {"N"} | {element.getId() for element in model.getListOfAllElements() if element.isSetId()}
        self.renamed = {"N": self._fresh("N_sbml")}
        self.has_time = _TIME_SYMBOL in model.toSBML()
        if self.has_time and "time" in self.taken:
            self.renamed["time"] = self._fresh("time_sbml")
        self.events = [e for e in model.getListOfEvents() if e.isSetTrigger() and e.getTrigger().isSetMath()]
        targets = (each.getVariable() for event in self.events for each in event.getListOfEventAssignments())
        self.running = {
            name: self._fresh(f"{name}_now") for name in dict.fromkeys(targets) if not model.getSpecies(name)
        }
        """A second name for each parameter that an event sets. Initial assignments read the first, and so stay."""
        self.local_names: dict[tuple[str, str], str] = {}
        self.parameters = {"N": "1"}
        self.needs: dict[str, int] = {}
        """The most of each species that is taken by a reaction whose law is part of the formula being read."""
        self.data: dict[str, Any] = {"parameters": self.parameters, "species": {}, "derived": {}, "reactions": []}
        self.document = Document(str(path), self.data)
        self.data["time_unit"] = _time_unit(model)

        for element in (*model.getListOfCompartments(), *model.getListOfParameters()):
            # A parameter without a usable value is an error only where a formula needs it.
            with suppress(ValueError):
                if element.getId() not in self.rules:
                    self._parameter(element)
        self._add_species()
        for index, reaction in enumerate(model.getListOfReactions()):
            with self._at(reaction, "reactions", index):
                self.data["reactions"].append(self._reaction(reaction))
        for index, event in enumerate(self.events):
            with self._at(event, "events", index):
                self.data.setdefault("events", []).append(self._event(event))

    @contextmanager
    def _at(self, element: Any, *keys: str | int) -> Iterator[None]:
        self.document.places[keys] = place(element)
        try:
            yield
        except ValueError as error:
            raise EpiwkbError(f"{self.document.name}, {place(element)}: {error}") from None

    def _fresh(self, name: str) -> str:
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return name

    def _name(self, identifier: str) -> str:
        return self.renamed.get(identifier, identifier)

    def _parameter(self, element: Any, name: str | None = None) -> str:
        """Define a compartment or a parameter in the model file, and return its name. A local one brings its `name`."""
        identifier, is_local = element.getId(), name is not None
        name = name or self._name(identifier)
        if name in self.parameters:
            return name
        if name in self.values:
            value = self.values[name]
        elif identifier in self.assignments and not is_local:
            value = self._formula(self.assignments[identifier], _Reading.START)
        elif element.getElementName() == "compartment":
            value = literal(element.getSize()) if element.isSetSize() else "1"
            if not element.isSetSize():
                self.document.guesses[name] = (
                    f'it has no size, so 1 is used, and the answer depends on that. Write size="1" in the file if that '
                    f"is right, or give the size there or with --set {name}=VALUE."
                )
        elif element.isSetValue() and math.isfinite(element.getValue()):
            value = literal(element.getValue())
        else:
            raise ValueError(
                f"the parameter '{identifier}' (line {element.getLine()}) has no finite value. Give it one."
            )
        self.parameters[name] = value
        self.document.places["parameters", name] = place(element)
        return name

    def _add_species(self) -> None:
        """A species that reactions cannot change is a reservoir: a real number, which is never rounded to a count."""
        reacting = {
            reference.getSpecies()
            for reaction in self.model.getListOfReactions()
            for reference in (*reaction.getListOfReactants(), *reaction.getListOfProducts())
        }
        for species in self.model.getListOfSpecies():
            identifier, name = species.getId(), self._name(species.getId())
            if identifier in self.rules:
                with self._at(species, "derived", name):
                    self.needs = {}
                    law = self._law_of(self._amount(species, _Reading.RUNNING))
                    self.data["derived"][name] = law.scaled(self.needs)
                continue
            with self._at(species, "species", name):
                self.data["species"][name] = f"N * {self._amount(species, _Reading.START)}"
            if _is_fixed(species) or identifier not in reacting:
                self.data.setdefault("reservoirs", []).append(name)

    def _amount(self, species: Any, reading: _Reading) -> str:
        """The amount at N = 1 that a rule, an assignment or an initial value gives."""
        formula = self.rules.get(species.getId(), self.assignments.get(species.getId()))
        if formula is not None:
            return f"({self._formula(formula, reading)} * {self._volume(species, reading)})"
        if species.isSetInitialAmount():
            return literal(species.getInitialAmount())
        if not species.isSetInitialConcentration():
            raise ValueError(f"'{species.getId()}' has no initial amount or concentration. Give it one.")
        return f"({literal(species.getInitialConcentration())} * {self._value(species.getCompartment(), reading)})"

    def _volume(self, species: Any, reading: _Reading) -> str:
        """What the species' amount is divided by where its name stands in a formula."""
        compartment = self.model.getCompartment(species.getCompartment())
        if compartment is None:
            raise ValueError(f"the compartment '{species.getCompartment()}' is not defined. Define it.")
        if species.getHasOnlySubstanceUnits() or compartment.getSpatialDimensionsAsDouble() == 0:
            return "1"
        volume = self._value(compartment.getId(), reading)
        if species.getLevel() > 2 and not species.isSetHasOnlySubstanceUnits() and self.parameters.get(volume) != "1":
            raise ValueError(
                f"'{species.getId()}' (line {species.getLine()}) may mean an amount or a concentration here. Give it "
                'hasOnlySubstanceUnits="true" for the first, or "false" for the second.'
            )
        return volume

    def _formula(self, formula: Any, reading: _Reading) -> str:
        text = self.formulas.text(formula, lambda name: self._value(name, reading))
        return re.sub(r"\btime\b", "0", text) if reading is _Reading.START and self.has_time else text

    def _value(self, name: str, reading: _Reading) -> str:
        """What a name means in a formula, at N = 1."""
        species = self.model.getSpecies(name)
        if name in self.rules and not (species is not None and reading is _Reading.AMOUNTS):
            return self._formula(self.rules[name], reading)
        if species is not None:
            amount = self._amount(species, reading) if reading is _Reading.START else self._name(name)
            return f"({amount}{' / N' * (reading is _Reading.AT_UNIT_SIZE)} / {self._volume(species, reading)})"
        for element in (self.model.getParameter(name), self.model.getCompartment(name)):
            if element is not None and name in self.running and reading is not _Reading.START:
                self.parameters.setdefault(self.running[name], self._parameter(element))
                return self.running[name]
            if element is not None:
                return self._parameter(element)
        if (reaction := self.model.getReaction(name)) is not None:
            return self._law(reaction, reading)
        if (reference := self.model.getSpeciesReference(name)) is not None:
            return str(self._stoichiometry(reference))
        raise ValueError(f"'{name}' is not a species, parameter, compartment or reaction. Define it as one.")

    def _law(self, reaction: Any, reading: _Reading) -> str:
        """The text of a kinetic law, whose local parameters hide others of their names."""
        law = reaction.getKineticLaw()
        if law is None:
            raise ValueError(f"the reaction '{reaction.getId()}' has no kinetic law. Add one.")
        for name, amount in self._side(reaction.getListOfReactants()).items():
            self.needs[self._name(name)] = max(amount, self.needs.get(self._name(name), 0))
        listed = law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters()
        own = {parameter.getId(): parameter for parameter in listed}

        def meaning(name: str) -> str:
            if name not in own:
                return self._value(name, reading)
            if (reaction.getId(), name) not in self.local_names:
                self.local_names[reaction.getId(), name] = self._fresh(f"{reaction.getId()}_{name}")
            return self._parameter(own[name], self.local_names[reaction.getId(), name])

        for name in own:
            with suppress(ValueError):
                meaning(name)
        return self.formulas.text(law.getMath(), meaning)

    def _law_of(self, text: str, fixed: Mapping[str, str] | None = None) -> Law:
        return Law(text, {**self.parameters, **(fixed or {})}, self.has_time)

    def _event(self, event: Any) -> dict[str, Any]:
        trigger, assignments = event.getTrigger(), {}
        if len(self.events) > 1 and not (event.getUseValuesFromTriggerTime() and trigger.getPersistent()):
            self._require_alone(event)
        for each in (each for each in event.getListOfEventAssignments() if each.isSetMath()):
            name, value = each.getVariable(), self._formula(each.getMath(), _Reading.AT_UNIT_SIZE)
            if (species := self.model.getSpecies(name)) is not None:
                assignments[self._name(name)] = f"N * {value} * {self._volume(species, _Reading.AT_UNIT_SIZE)}"
            elif name in self.rules or not (self.model.getParameter(name) or self.model.getCompartment(name)):
                raise ValueError(f"it sets '{name}', which is no species, parameter or compartment without a rule.")
            else:
                assignments[self._value(name, _Reading.RUNNING)] = value
        sign = ">" if trigger.getMath().isBoolean() else "!="
        condition = f"{self._formula(trigger.getMath(), _Reading.AT_UNIT_SIZE)} {sign} 0"
        flags = {"at_start": not trigger.getInitialValue(), "between_events": len(self.events) > 1}
        return {"when": condition, "set": assignments, **flags}

    def _require_alone(self, event: Any) -> None:
        """Events that fire together all see the values from before. That must make no difference to this one."""
        trigger, own = event.getTrigger(), event.getListOfEventAssignments()
        formulas = [] if event.getUseValuesFromTriggerTime() else [each.getMath() for each in own if each.isSetMath()]
        formulas += [] if trigger.getPersistent() else [trigger.getMath()]
        read = set(re.findall(NAME, " ".join(self._formula(formula, _Reading.RUNNING) for formula in formulas)))
        others = (other for other in self.events if other is not event)
        for name in (each.getVariable() for other in others for each in other.getListOfEventAssignments()):
            if self.running.get(name, self._name(name)) in read:
                raise ValueError(
                    f"it reads '{name}' after another event may have set it, which is not supported. Give it "
                    'useValuesFromTriggerTime="true" and a trigger with persistent="true".'
                )

    def _reaction(self, reaction: Any) -> dict[str, str]:
        used, made = self._side(reaction.getListOfReactants()), self._side(reaction.getListOfProducts())
        self.needs = {}
        rate = self._law_of(self._law(reaction, _Reading.RUNNING)).scaled(self.needs)
        if (reaction.getReversible() or not reaction.isSetReversible()) and self._has_net_rate(reaction):
            raise ValueError(
                "it is reversible and its law is a net rate, which does not give the rate of either event. "
                'Split it into two reactions, or mark it reversible="false".'
            )
        return {"reaction": f"{self._changing(used)} -> {self._changing(made)}", "rate": rate}

    def _has_net_rate(self, reaction: Any) -> bool:
        # Level 2 takes a reaction as reversible unless it is told otherwise. That gets the benefit of the doubt.
        is_meant = 'reversible="true"' in reaction.toSBML().partition(">")[0]
        text = self._law(reaction, _Reading.RUNNING if is_meant else _Reading.AMOUNTS)
        species = {self._name(each.getId()): each for each in self.model.getListOfSpecies()}
        reservoirs = {name: self._amount(species[name], _Reading.START) for name in self.data.get("reservoirs", [])}
        volumes = {name: self._volume(species[name], _Reading.START) for name, need in self.needs.items() if need > 1}
        products = {self._name(each.getSpecies()) for each in reaction.getListOfProducts()} - reservoirs.keys()
        return self._law_of(text, reservoirs).is_net_rate(self.needs, products, volumes)

    def _side(self, references: Any) -> dict[str, int]:
        side: dict[str, int] = {}
        for reference in references:
            name = reference.getSpecies()
            if self.model.getSpecies(name) is None:
                raise ValueError(f"the species '{name}' is not defined. Define it.")
            side[name] = side.get(name, 0) + self._stoichiometry(reference)
        return side

    def _stoichiometry(self, reference: Any) -> int:
        # libSBML keeps a rational number of level 2 as a numerator and a denominator.
        name, amount = reference.getSpecies(), reference.getStoichiometry() / (reference.getDenominator() or math.nan)
        formula = self.rules.get(reference.getId(), self.assignments.get(reference.getId()))
        if reference.isSetStoichiometryMath():
            formula = reference.getStoichiometryMath().getMath()
        if formula is not None:
            if not formula.isNumber():
                raise ValueError(f"a stoichiometry given by a formula is not supported. Give '{name}' a number.")
            amount = formula.getValue()
        if math.isnan(amount):
            raise ValueError(f"'{name}' has no stoichiometry. Give it one, such as stoichiometry=\"1\".")
        if not (amount >= 0 and amount.is_integer()):
            raise ValueError(f"the stoichiometry of '{name}' is {amount:g}. Make it a whole number.")
        return int(amount)

    def _changing(self, side: dict[str, int]) -> str:
        changing = (name for name in side if not _is_fixed(self.model.getSpecies(name)))
        return " + ".join(f"{side[name]} {self._name(name)}" for name in changing)


def _is_fixed(species: Any) -> bool:
    return bool(species.getBoundaryCondition() or species.getConstant())


def _time_unit(model: Any) -> str:
    name = model.getTimeUnits() or "time"
    definition = model.getUnitDefinition(name)
    if definition is None or definition.getNumUnits() != 1:
        return "time unit" if name == "time" and model.getLevel() > 2 else name.replace("time", "second")
    unit = definition.getUnit(0)
    seconds = (unit.getMultiplier() if unit.isSetMultiplier() else 1) * 10.0 ** (unit.isSetScale() and unit.getScale())
    return {1: "second", 60: "minute", 3600: "hour", 86400: "day"}.get(round(seconds, 6), f"{seconds:g} s")
