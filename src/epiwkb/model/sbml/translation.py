"""Translate SBML into a model file's content.

Amounts are counts of individuals, and kinetic laws are events per unit time. N multiplies the volume
at fixed concentrations: amounts start N times larger, and a law f(n) becomes N f(n / N). So N = 1,
the default, is the model as written.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from epiwkb.documents import Document
from epiwkb.errors import EpiwkbError
from epiwkb.model.sbml.formulas import Formulas, is_net_rate, less, literal
from epiwkb.model.sbml.reading import open_sbml, place


def read_sbml(path: Path) -> Document:
    sbml = open_sbml(path)
    return _Translation(path, sbml.getModel()).document


class _Translation:
    def __init__(self, path: Path, model: Any) -> None:
        self.formulas, self.model = Formulas(model), model
        self.rules = {rule.getVariable(): rule.getMath() for rule in model.getListOfRules()}
        self.assignments = {each.getSymbol(): each.getMath() for each in model.getListOfInitialAssignments()}
        self.taken = {"N"} | {element.getId() for element in model.getListOfAllElements() if element.isSetId()}
        self.own_n = self._fresh("N_sbml")
        self.data: dict[str, Any] = {"parameters": {"N": "1"}, "species": {}, "derived": {}, "reactions": []}
        self.document = Document(str(path), self.data)
        self.data["time_unit"] = self._time_unit()

        for element in (*model.getListOfCompartments(), *model.getListOfParameters()):
            if element.getId() not in self.rules:
                with self._at(element, "parameters", name := self._name(element.getId())):
                    self.data["parameters"][name] = self._constant(element)
        for species in model.getListOfSpecies():
            section = "derived" if species.getId() in self.rules else "species"
            with self._at(species, section, name := self._name(species.getId())):
                self.data[section][name] = f"N * {self._amount(species, section == 'species')}"
        for index, reaction in enumerate(model.getListOfReactions()):
            with self._at(reaction, "reactions", index):
                self.data["reactions"].append(self._reaction(reaction))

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
        return self.own_n if identifier == "N" else identifier

    def _time_unit(self) -> str:
        name = self.model.getTimeUnits() or "time"
        definition = self.model.getUnitDefinition(name)
        if definition is None or definition.getNumUnits() != 1:
            return "time unit" if name == "time" and self.model.getLevel() > 2 else name.replace("time", "second")
        seconds = definition.getUnit(0).getMultiplier() * 10.0 ** definition.getUnit(0).getScale()
        return {1: "second", 60: "minute", 3600: "hour", 86400: "day"}.get(round(seconds, 6), f"{seconds:g} s")

    def _constant(self, element: Any) -> str:
        if element.getId() in self.assignments:
            return self._formula(self.assignments[element.getId()], at_start=True)
        if element.getElementName() == "compartment":
            return literal(element.getSize()) if element.isSetSize() else "1"
        return literal(element.getValue() if element.isSetValue() else float("nan"))

    def _amount(self, species: Any, at_start: bool) -> str:
        """The amount at N = 1 that a rule, an assignment or an initial value gives."""
        formula = self.rules.get(species.getId(), self.assignments.get(species.getId()))
        if formula is not None:
            return f"({self._formula(formula, at_start)} * {self._volume(species, at_start)})"
        if species.isSetInitialAmount():
            return literal(species.getInitialAmount())
        if not species.isSetInitialConcentration():
            raise ValueError(f"'{species.getId()}' has no initial amount or concentration. Give it one.")
        return f"({literal(species.getInitialConcentration())} * {self._value(species.getCompartment(), True)})"

    def _volume(self, species: Any, at_start: bool) -> str:
        """What the species' amount is divided by where its name stands in a formula."""
        compartment = self.model.getCompartment(species.getCompartment())
        if compartment is None:
            raise ValueError(f"the compartment '{species.getCompartment()}' is not defined. Define it.")
        if species.getHasOnlySubstanceUnits() or compartment.getSpatialDimensionsAsDouble() == 0:
            return "1"
        return self._value(compartment.getId(), at_start)

    def _formula(self, formula: Any, at_start: bool) -> str:
        return self.formulas.text(formula, lambda name, taken: less(self._value(name, at_start), taken))

    def _value(self, name: str, at_start: bool, taken: int = 0) -> str:
        """What a name means in a formula. `taken` molecules are removed from a species first."""
        if name in self.rules:
            return self._formula(self.rules[name], at_start)
        if (species := self.model.getSpecies(name)) is not None:
            amount = self._amount(species, True) if at_start else f"{less(self._name(name), taken)} / N"
            return f"({amount} / {self._volume(species, at_start)})"
        if self.model.getParameter(name) is None and self.model.getCompartment(name) is None:
            raise ValueError(f"'{name}' is not a species, parameter or compartment. Define it as one.")
        return self._name(name)

    def _reaction(self, reaction: Any) -> dict[str, str]:
        law = reaction.getKineticLaw()
        if law is None:
            raise ValueError("it has no kinetic law. Add one.")
        own = {}
        for parameter in law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters():
            own[parameter.getId()] = self._fresh(f"{reaction.getId()}_{parameter.getId()}")
            value = parameter.getValue() if parameter.isSetValue() else float("nan")
            self.data["parameters"][own[parameter.getId()]] = literal(value)
        used, made = self._side(reaction.getListOfReactants()), self._side(reaction.getListOfProducts())

        def meaning(name: str, taken: int) -> str:
            if name not in own and name not in self.rules and taken < used.get(name, 0):
                return self._value(name, False, taken)
            return less(own.get(name) or self._value(name, False), taken)

        rate = self.formulas.text(law.getMath(), meaning)
        if reaction.getReversible() and is_net_rate(law.getMath(), self.model):
            raise ValueError(
                "it is reversible and its law is a net rate, which does not give the rate of either event. "
                'Split it into two reactions, or mark it reversible="false".'
            )
        return {"reaction": f"{self._changing(used)} -> {self._changing(made)}", "rate": f"N * {rate}"}

    def _side(self, references: Any) -> dict[str, int]:
        side: dict[str, int] = {}
        for reference in references:
            name, amount = reference.getSpecies(), reference.getStoichiometry()
            if self.model.getSpecies(name) is None:
                raise ValueError(f"the species '{name}' is not defined. Define it.")
            if reference.isSetStoichiometryMath() or reference.getId() in {*self.rules, *self.assignments}:
                raise ValueError(f"a stoichiometry given by a formula is not supported. Give '{name}' a number.")
            if not (amount >= 0 and amount.is_integer()):
                raise ValueError(f"the stoichiometry of '{name}' is {amount:g}. Make it a whole number.")
            side[name] = side.get(name, 0) + int(amount)
        return side

    def _changing(self, side: dict[str, int]) -> str:
        fixed = {s.getId() for s in self.model.getListOfSpecies() if s.getBoundaryCondition() or s.getConstant()}
        return " + ".join(f"{amount} {self._name(name)}" for name, amount in side.items() if name not in fixed)
