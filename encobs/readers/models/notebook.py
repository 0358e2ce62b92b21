"""A notebook or a live script, as the script that its code makes from top to bottom."""

import zipfile
from typing import Any

from defusedxml.ElementTree import fromstring

from encobs.common.errors import InputError
from encobs.common.limits import MODEL_CHARACTERS
from encobs.readers.common.archive import read_member

_DOCUMENT = "matlab/document.xml"


def script_of_notebook(document: dict[str, Any]) -> tuple[str, str]:
    """A name that tells its language, and its text."""
    try:
        kernel = document.get("metadata", {}).get("kernelspec", {})
        language = kernel.get("language", "python").lower()
        cells = ["".join(c["source"]) for c in document["cells"] if c["cell_type"] == "code"]
    except (AttributeError, LookupError, TypeError):
        raise InputError("The notebook is damaged, or older than format 4.") from None
    if language not in ("python", "matlab", "octave") or not "".join(cells).strip():
        raise InputError("The notebook has no code in Python, MATLAB or Octave.")
    return "cells.py" if language == "python" else "cells.m", "\n".join(cells)


def script_of_live_script(archive: zipfile.ZipFile) -> str:
    """Nothing for another kind of archive."""
    if _DOCUMENT not in archive.namelist():
        return ""
    if (member := archive.getinfo(_DOCUMENT)).file_size > 4 * MODEL_CHARACTERS:
        raise InputError("The live script is too long. Save the model's part as a .m file.")
    document = fromstring(read_member(archive, member, member.file_size))
    for spare in document.findall(".//{*}Fallback"):  # the same again, for older releases
        spare.clear()
    code = "\n".join(
        "".join(run.text or "" for run in paragraph.iterfind(".//{*}t"))
        for paragraph in document.iterfind(".//{*}p")
        for style in paragraph.iterfind("{*}pPr//{*}pStyle")
        if "code" in style.attrib.values()
    )
    if not code.strip():
        raise InputError("The live script has no code.")
    return code
