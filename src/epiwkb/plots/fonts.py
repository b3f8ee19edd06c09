"""Names may be in any alphabet, and the journal's font has only some."""

from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from epiwkb.errors import warn

JOURNAL_FONT = "STIXGeneral"


def make_legible(figure: Figure) -> None:
    """Give each text the installed fonts that its letters need. A letter that none has becomes its code point."""
    for text in figure.findobj(Text):
        foreign = {letter for letter in text.get_text() if not letter.isascii() and not _has(_journal_file(), letter)}
        if not foreign:
            continue
        # Matplotlib falls back on other fonts only in a text without mathematics.
        families = {letter: None if "$" in text.get_text() else _family_with(letter) for letter in sorted(foreign)}
        text.set_fontfamily([JOURNAL_FONT, *dict.fromkeys(filter(None, families.values()))])
        if missing := [letter for letter, family in families.items() if family is None]:
            warn(
                f"no installed font has the glyphs for '{''.join(missing)}', so the plot shows their code points. "
                "Install one that does, such as Noto Sans CJK, or use other names."
            )
            text.set_text(text.get_text().translate({ord(letter): f"<U+{ord(letter):04X}>" for letter in missing}))


@cache
def _family_with(letter: str) -> str | None:
    """Matplotlib's list of fonts may be older than a font that the user has just installed, so that is tried next."""
    manager = font_manager.fontManager
    for refresh in (False, True):
        if refresh:
            _add_new_fonts()
        for entry in sorted(manager.ttflist, key=lambda entry: entry.name):
            # The last resort font has every code point, as a box.
            is_plain = entry.style == "normal" and entry.weight in (400, "normal") and "Last Resort" not in entry.name
            if is_plain and _has(entry.fname, letter):
                return entry.name
    return None


@cache
def _add_new_fonts() -> None:
    manager = font_manager.fontManager
    for path in sorted(set(font_manager.findSystemFonts()) - {entry.fname for entry in manager.ttflist}):
        try:
            manager.addfont(path)
        except (OSError, RuntimeError):  # Bitmap fonts, and damaged ones.
            continue


def _has(file: str, letter: str) -> bool:
    try:
        return font_manager.get_font(file).get_char_index(ord(letter)) != 0
    except (OSError, RuntimeError):
        return False


def _journal_file() -> str:
    return font_manager.findfont(JOURNAL_FONT)
