import numpy as np


def parse_matrix(text: str) -> np.ndarray:
    raise NotImplementedError
