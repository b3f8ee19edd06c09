"""Sphinx's settings. Run `make docs`.

The site's source is the whole checkout, so that a link means the same here as it does in the Markdown.
"""

import re
import shutil
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx

from epiwkb import __version__

project, release = "epiwkb", __version__
extensions = ["myst_nb"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "docs/**", "examples/*/README.md"]
exclude_patterns = ["docs/site", "docs/tools"]
nitpicky = True

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
smartquotes = False  # It would turn the two hyphens of a flag into a dash.
nb_execution_mode = "off"  # The tests run the notebook.

html_theme = "furo"
html_title = f"epiwkb {release}"
html_math_renderer = "mathml"
html_show_copyright = html_copy_source = html_use_index = False
html_show_search_summary = False  # It would fetch each page, which a browser refuses for files.
html_static_path, html_css_files = ["static"], ["manual.css"]

_DOCS = Path(__file__).parents[1]


def setup(app: Sphinx) -> None:
    # A browser draws MathML by itself, so the equations need no script and no network.
    app.add_html_math_renderer("mathml", (_as_mathml, None), (_as_mathml, None))
    app.connect("source-read", _with_contents)
    app.connect("build-finished", _add_index)


def _as_mathml(writer: Any, node: nodes.Element) -> None:
    # The converter knows the alignment of `aligned` by another name.
    latex = node.astext().replace("{aligned}", "{align*}")
    latex = re.sub(
        r"(\\(?:ln|exp|det|cos|sin)) (?=[\w\\])(?!\\left|\\big)", r"\1\\, ", latex
    )  # It leaves no space there.
    if isinstance(node, nodes.math_block):
        writer.body.append(f'<div class="equation">{convert(latex, display="block")}</div>')
    else:
        writer.body.append(convert(latex))
    raise nodes.SkipNode


def _with_contents(app: Sphinx, name: str, source: list[str]) -> None:
    """The sidebar has the headings of docs/README.md, and under each the pages that its lists and tables begin with."""
    if name != root_doc:
        return
    trees = [("", ["README.md"])]
    for part in (_DOCS / "README.md").read_text("utf-8").split("\n## ")[1:]:
        trees.append((part.partition("\n")[0], re.findall(r"^(?:\||-) \[[^]]+\]\(([^)#]+)\)", part, re.MULTILINE)))
    for caption, pages in trees:
        entries = ((_DOCS / page).resolve().relative_to(_DOCS.parent).as_posix() for page in pages)
        options = [":hidden:", *([f":caption: {caption}"] if caption else [])]
        source[0] += "\n".join(["", "```{toctree}", *options, *entries, "```", ""])


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")
