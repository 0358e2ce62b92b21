"""Where the pages and assets are."""

from pathlib import Path

import encobs


def resource_folder(name: str) -> Path:
    """A wheel holds pages/ and assets/ inside the package, and a checkout beside it."""
    package = Path(encobs.__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name
