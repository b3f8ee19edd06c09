"""Run a page of the manual as a reader would, in an empty folder. `make pictures` keeps the pictures that it draws.

a block after a line that ends in `NAME.yaml`: or `NAME.csv`:    is saved under that name
a link to such a file                                            is copied
a block of sh or python                                          is run
a quotation straight after a block                               is how that block's output begins
a picture                                                        is the file of that name, if a block writes one
"""

import os
import pty
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from docs.tools.regions import DOCS

PAGES = [page for part in ("start", "jobs", "guides") for page in sorted((DOCS / part).glob("*.md"))]
PAGES += [DOCS / "reference" / "asking.md"]

_BLOCK = re.compile(
    r"(?:`(?P<file>[\w.-]+\.(?:yaml|csv))`:\n\n)?"
    r"^```(?P<language>\w+)\n(?P<code>.*?)^```\n"
    r"(?:\n(?P<quoted>(?:> [^\n]*\n)+))?",
    re.DOTALL | re.MULTILINE,
)
_INTERPRETERS = {"sh": ("bash", "-euc"), "python": ("python", "-c")}


class Step(NamedTuple):
    """One block that was run."""

    code: str
    printed: str
    warned: str
    quoted: str
    seconds: float


def run(page: Path, folder: Path, programs: Path = Path(sys.executable).parent) -> list[Step]:
    """With the `epiwkb` and the `python` that are in `programs`."""
    text, steps = page.read_text("utf-8"), []
    for linked in re.findall(r"\]\(([^)#]+\.(?:yaml|csv))\)", text):
        shutil.copy(page.parent / linked, folder)
    environment = os.environ | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
    for block in _BLOCK.finditer(text):
        if block["file"]:
            (folder / block["file"]).write_text(block["code"], "utf-8")
        elif interpreter := _INTERPRETERS.get(block["language"]):
            began = time.perf_counter()
            status, printed, warned = _in_a_terminal([*interpreter, block["code"]], folder, environment)
            if status:
                raise RuntimeError(f"{page}: this failed:\n{block['code']}\n{warned}")
            quoted = " ".join(re.sub(r"^> ", "", block["quoted"] or "", flags=re.MULTILINE).split())
            steps.append(Step(block["code"], printed, warned, quoted, time.perf_counter() - began))
    return steps


def _in_a_terminal(command: list[str], folder: Path, environment: dict[str, str]) -> tuple[int, str, str]:
    """Its status, output and errors. Only the output goes to the terminal, so that no progress is drawn."""
    ours, theirs = pty.openpty()
    with tempfile.TemporaryFile("w+") as errors, os.fdopen(ours, "rb", buffering=0) as terminal:
        with subprocess.Popen(command, cwd=folder, env=environment, stdout=theirs, stderr=errors) as child:
            os.close(theirs)
            printed = b""
            with suppress(OSError):  # That is how Linux says that the child has closed it.
                while more := terminal.read(4096):
                    printed += more
        errors.seek(0)
        return child.returncode, printed.decode().replace("\r\n", "\n"), errors.read()


def redraw(page: Path) -> None:
    """It prints what the page's commands did, to be set beside its prose."""
    with tempfile.TemporaryDirectory() as name:
        for step in run(page, Path(name)):
            print(
                f"{page.relative_to(DOCS)}, {step.seconds:.1f} s\n{step.code}\n{step.printed}{step.warned}", flush=True
            )
        for picture in map(Path, re.findall(r"!\[[^]]*\]\(([^)]+)\)", page.read_text("utf-8"))):
            if (drawn := Path(name, picture.name)).exists():
                shutil.copy(drawn, page.parent / picture)


if __name__ == "__main__":
    for each in [Path(argument).resolve() for argument in sys.argv[1:]] or PAGES:
        redraw(each)
