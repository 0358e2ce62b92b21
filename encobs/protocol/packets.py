"""What passes between the parties, and its bytes.

Every packet starts with a kind byte and a 32-bit step. Entries of Z_q follow in [0, q), little
endian, in as many bytes as q takes. A correction, which comes before them, is in float64.
"""

import struct
from dataclasses import dataclass
from typing import Self

import numpy as np

from encobs.arrays import Floats, Integers
from encobs.crypto.kernels import LIMB_BITS
from encobs.crypto.limbs import to_limbs
from encobs.crypto.lwe import Ciphertext
from encobs.crypto.sampling import SEED_BYTES
from encobs.crypto.wide import Residues
from encobs.crypto.zq import byte_length, pack, unpack
from encobs.errors import InputError
from encobs.protocol.public import PublicData

_HEADER = struct.Struct("<cI")
_INITIAL, _INPUT, _STATE = b"I", b"V", b"Z"


@dataclass(frozen=True, eq=False)
class Packet:
    """Plant side to network side: the n_r modified ciphertexts of one message, compressed.

    They share A and the standard first column, and differ only in a correction.
    """

    step: int | None  # None for z̄_ini
    seed: bytes
    first: Integers  # L·message + b
    corrections: Integers | Residues  # each channel's b̃_v, or each channel's b̃_ini in turn

    def to_bytes(self, q: int) -> bytes:
        header = _HEADER.pack(_INITIAL if self.step is None else _INPUT, self.step or 0)
        return header + self.seed + pack(self.first, q) + pack(np.asarray(self.corrections), q)

    @classmethod
    def from_bytes(cls, data: bytes, public: PublicData) -> Self:
        channels, is_initial = public.channels, data[:1] == _INITIAL
        rows = channels.F.l if is_initial else public.inputs
        count = rows + (int(channels.T2_rows.sum()) if is_initial else channels.count)
        step, entries = _read(data, _INITIAL if is_initial else _INPUT, SEED_BYTES, count, public)
        if is_initial and step:
            raise InputError(f"the initial packet cannot belong to step {step}")
        seed = data[_HEADER.size : _HEADER.size + SEED_BYTES]
        return cls(None if is_initial else step, seed, entries[:rows], entries[rows:])


@dataclass(frozen=True, eq=False)
class StatePacket:
    """Network side to key holder: one channel's encrypted state, or the rows of it needed."""

    step: int
    ciphertext: Ciphertext
    correction: Floats  # in the clear, from the disclosed residues

    def to_bytes(self, q: int) -> bytes:
        header = _HEADER.pack(_STATE, self.step) + self.correction.astype("<f8").tobytes()
        return header + pack(self.ciphertext.to_matrix(q), q)

    @classmethod
    def from_bytes(cls, data: bytes, public: PublicData) -> Self:
        rows, N, count = public.sent_rows, public.lwe.N, public.detector.corrections
        step, entries = _read(data, _STATE, 8 * count, rows * (N + 2), public)
        matrix = entries.reshape(rows, N + 2)
        middle = to_limbs(matrix[:, 1:-1], public.lwe.q)
        correction = np.frombuffer(data, "<f8", count, _HEADER.size)
        ciphertext = Ciphertext(matrix[:, 0], ((middle, LIMB_BITS),), N, matrix[:, -1])
        return cls(step, ciphertext, correction)


def packet_sizes(public: PublicData) -> tuple[int, int]:
    """The bytes a step into the network side, and out of it."""
    width = byte_length(public.lwe.q)
    inward = _HEADER.size + SEED_BYTES + width * (public.inputs + public.n_r)
    outward = width * public.sent_rows * (public.lwe.N + 2) + 8 * public.detector.corrections
    return inward, _HEADER.size + outward


def _read(
    data: bytes, kind: bytes, skip: int, count: int, public: PublicData
) -> tuple[int, Integers]:
    q = public.lwe.q
    size = _HEADER.size + skip + count * byte_length(q)
    if data[:1] != kind:
        raise InputError("the packet is not of the kind expected")
    if len(data) != size:
        raise InputError(f"the packet has {len(data):,} bytes; this design needs {size:,}")
    entries = unpack(data[_HEADER.size + skip :], q)
    if (entries >= q).any():
        raise InputError("the packet holds an entry that is not reduced mod q")
    return _HEADER.unpack_from(data)[1], entries
