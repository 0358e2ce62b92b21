"""Names from a file: comparing them, and showing them."""

import re

from encobs.common import limits
from encobs.common.errors import excerpt
from encobs.readers.common.numerals import plain_characters


def name_key(name: str) -> str:
    return re.sub(r"[\s_-]", "", plain_characters(name)).casefold()


def clean_name(name: str) -> str:
    return "".join(c if c.isprintable() else " " for c in name[: limits.NAME_CHARACTERS]).strip()


def listed(names: list[str], most: int = 8) -> str:
    return ", ".join(map(excerpt, names[:most])) + (", …" if len(names) > most else "")
