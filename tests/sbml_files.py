"""Write small SBML files."""

import libsbml

from epiwkb import load_model
from epiwkb.model.structure.boundaries import checked_system


def write(tmp_path, law="k * X", level=(3, 2), edit=lambda model: None):
    """Source -> X at a constant rate, and X -> at `law`, in a compartment of size 2."""
    document = libsbml.SBMLDocument(*level)
    model = document.createModel()
    cell = model.createCompartment()
    cell.setId("cell"), cell.setSize(2), cell.setConstant(True)
    for name, boundary in (("Source", True), ("X", False)):
        species = model.createSpecies()
        species.setId(name), species.setCompartment("cell"), species.setInitialConcentration(5)
        species.setBoundaryCondition(boundary), species.setConstant(False), species.setHasOnlySubstanceUnits(False)
    for name, value in (("k", 3), ("N", 7)):
        parameter = model.createParameter()
        parameter.setId(name), parameter.setValue(value), parameter.setConstant(False)
    function = model.createFunctionDefinition()
    function.setId("pairs"), function.setMath(libsbml.parseL3Formula("lambda(a, n, a * n * (n - 1))"))
    for name, reactant, product, formula in (("make", "Source", "X", "cell * k * Source"), ("lose", "X", None, law)):
        reaction = model.createReaction()
        reaction.setId(name), reaction.setReversible(False), reaction.setFast(False)
        for create, species in ((reaction.createReactant, reactant), (reaction.createProduct, product)):
            if species:
                reference = create()
                reference.setSpecies(species), reference.setStoichiometry(1), reference.setConstant(True)
        reaction.createKineticLaw().setMath(libsbml.parseL3Formula(formula))
    kinetics = model.getReaction(0).getKineticLaw()
    local = kinetics.createLocalParameter() if level[0] == 3 else kinetics.createParameter()
    local.setId("k"), local.setValue(11)
    edit(model)
    libsbml.writeSBMLToFile(document, str(tmp_path / "m.xml"))
    return tmp_path / "m.xml"


def start_and_rates(path, size=None):
    system = checked_system(load_model(path), size)
    return system.start_counts.tolist(), system.rates(system.start).tolist()


def rule(create, variable, formula):
    def edit(model):
        made = getattr(model, create)()
        (made.setSymbol if create == "createInitialAssignment" else made.setVariable)(variable)
        made.setMath(libsbml.parseL3Formula(formula))

    return edit


def event(condition, variable, value, delay=None):
    def edit(model):
        added = model.createEvent()
        added.setUseValuesFromTriggerTime(True)
        trigger, assignment = added.createTrigger(), added.createEventAssignment()
        trigger.setPersistent(True)
        trigger.setInitialValue(True)
        trigger.setMath(libsbml.parseL3Formula(condition))
        assignment.setVariable(variable)
        assignment.setMath(libsbml.parseL3Formula(value))
        if delay:
            added.createDelay().setMath(libsbml.parseL3Formula(delay))

    return edit
