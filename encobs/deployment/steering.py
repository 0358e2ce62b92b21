"""The estimate on its way back to a simulated plant, which only the plant side can open."""

import os
import struct

import numpy as np
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from encobs.numeric.arrays import Floats

_NONCE_BYTES = 12
_INDEX = struct.Struct("<Q")


def seal_estimate(link: bytes, epoch: str, index: int, estimate: Floats) -> bytes:
    nonce, text = os.urandom(_NONCE_BYTES), _INDEX.pack(index) + estimate.astype("<f8").tobytes()
    return nonce + AESGCM(link).encrypt(nonce, text, epoch.encode())


def open_estimate(link: bytes, epoch: str, data: bytes) -> tuple[int, Floats] | None:
    """Its index in this epoch, and the estimate."""
    try:
        text = AESGCM(link).decrypt(data[:_NONCE_BYTES], data[_NONCE_BYTES:], epoch.encode())
    except (InvalidTag, ValueError):
        return None
    return _INDEX.unpack_from(text)[0], np.frombuffer(text, "<f8", offset=_INDEX.size)
