"""From a model file to a plain one, which has only species and reactions."""

from typing import Any

from epiwkb.model.spec.equations import equation_of
from epiwkb.model.spec.schema import ModelFile, ReactionEntry
from epiwkb.model.spec.shorthand.draft import Draft
from epiwkb.model.spec.shorthand.groups import repeat_in_groups
from epiwkb.model.spec.shorthand.splitting import split_species
from epiwkb.storage.documents import Document


def expanded(document: Document, file: ModelFile, first_cases_draw: bool) -> tuple[ModelFile, Draft]:
    """The plain file, and how it was made. A file that is already plain is returned as it is, with an empty draft."""
    draft = Draft(document, file)
    is_by_group = not all(isinstance(value, str) for value in (*file.parameters.values(), *file.species.values()))
    if not (file.groups or is_by_group or file.dispersion or any(entry.stages for entry in file.reactions)):
        return file, draft
    repeat_in_groups(draft)
    split_species(draft, first_cases_draw)
    sections: dict[str, Any] = {
        key: getattr(draft, key) for key in ("parameters", "species", "derived", "reservoirs", "labels")
    }
    sections["reactions"] = [
        ReactionEntry(reaction=equation_of(each.before, each.after), rate=each.rate) for each in draft.reactions
    ]
    sections["events"] = [event.entry for event in draft.events]
    return file.model_copy(update={**sections, "groups": {}, "mixing": {}, "dispersion": {}}), draft
