"""The nearest job for a general-purpose scheme: TenSEAL's BFV, at the same N."""

from time import perf_counter

import numpy as np

_PLAIN_MODULUS = 1032193  # 20 bits, and a prime that allows batching
_ROUNDS = 30


def bfv_seconds(N: int, rows: int, columns: int) -> float | None:
    """To encrypt `columns` values, multiply by a plain matrix, and decrypt. None without TenSEAL.

    Each value fills a ciphertext of its own, so that the product needs no rotation.
    """
    try:
        import tenseal
    except ImportError:
        return None
    context = tenseal.context(
        tenseal.SCHEME_TYPE.BFV,
        N,
        _PLAIN_MODULUS,
        encryption_type=tenseal.ENCRYPTION_TYPE.SYMMETRIC,
        n_threads=1,
    )
    rng, times = np.random.default_rng(0), []
    matrix = rng.integers(1, 200, (rows, columns))
    for values in rng.integers(-200, 200, (_ROUNDS, columns)):
        began = perf_counter()
        first, *more = (
            tenseal.bfv_vector(context, [value] * rows) * column
            for value, column in zip(values.tolist(), matrix.T.tolist(), strict=True)
        )
        product = sum(more, first).decrypt()
        times.append(perf_counter() - began)
        if product != (matrix @ values).tolist():
            raise ArithmeticError("BFV gave a wrong product")
    return float(np.median(times))
