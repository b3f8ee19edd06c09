"""Every question. The Python API, the commands, the config's sections and the rules all come from this list."""

import importlib

from epiwkb.questions.core.declaration import Question

MODULES = (
    "distribution",
    "simulate",
    "risk",
    "fade_out",
    "extinction",
    "outbreak",
    "switching",
    "cases",
    "fit",
    "forecast",
    "read_record",
    "path",
    "check",
)
"""Under `epiwkb.questions`. Each has a `QUESTION`, and the public function of the module's own name."""

QUESTIONS: dict[str, Question] = {
    name: importlib.import_module(f"epiwkb.questions.{name}").QUESTION for name in MODULES
}
