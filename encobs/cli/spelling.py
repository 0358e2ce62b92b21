"""Symbols spelt out, for an output whose encoding lacks them, such as a pipe on Windows."""

import codecs
import unicodedata

ERRORS = "encobs-spell"
_WORDS = {
    "−": "-", "–": "-", "≤": "<=", "≥": ">=", "≈": "~", "×": "x", "·": "*", "÷": "/", "±": "+/-",
    "√": "sqrt", "‖": "||", "†": "+", "∞": "inf", "→": "->", "“": '"', "”": '"', "’": "'", "′": "'",
    "°": " deg", "²": "^2", "µ": "u", "\u0304": "bar", "\u0302": "hat", "\u0303": "~",
}  # fmt: skip


def _spelt(character: str) -> str:
    if character.isascii() or character in _WORDS:
        return _WORDS.get(character, character)
    if (plain := unicodedata.normalize("NFKD", character)) != character:
        return "".join(map(_spelt, plain))
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        letter = name.split()[-1].replace("LAMDA", "LAMBDA")
        return letter.capitalize() if "CAPITAL" in name else letter.lower()
    return "" if unicodedata.combining(character) else f"\\u{ord(character):04x}"


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelt, error.object[error.start : error.end])), error.end


codecs.register_error(ERRORS, _spell)
