from collections.abc import Sequence

from ._model import Model


def read_model(files: Sequence[tuple[str, bytes]], sensors: str = "C") -> Model:
    raise NotImplementedError
