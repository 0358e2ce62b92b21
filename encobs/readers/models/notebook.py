"""A Jupyter notebook, as the script that its code cells make from top to bottom."""

from typing import Any

from encobs.common.errors import InputError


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
