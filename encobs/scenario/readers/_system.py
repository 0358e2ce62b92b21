from ._model import Model


def model_from_system(system: object) -> Model:
    raise NotImplementedError
