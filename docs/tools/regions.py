"""The parts of a page that a program writes. Each lies between two comments, which a reader does not see."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parents[1]


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (" | ".join(cell.replace("|", r"\|") for cell in row) for row in (header, *rows))
    heading, *body = (f"| {line} |" for line in lines)
    return "\n".join([heading, "|---" * len(header) + "|", *body])


def find(name: str) -> tuple[Path, re.Match[str]]:
    """The one page that has that region, and its text there."""
    pattern = re.compile(rf"(?<=<!-- begin: {re.escape(name)} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    found = [(page, match) for page in DOCS.rglob("*.md") if (match := pattern.search(page.read_text("utf-8")))]
    if len(found) != 1:
        raise LookupError(f"{len(found)} pages have a region called '{name}', and one should")
    return found[0]


def read(name: str) -> str:
    return find(name)[1][0].strip()


def write(name: str, text: str) -> None:
    page, match = find(name)
    page.write_text(f"{match.string[: match.start()]}\n{text}\n\n{match.string[match.end() :]}", "utf-8")
