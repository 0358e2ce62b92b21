"""What passes between the parties, and its bytes.

Every packet starts with a kind byte and its step mod 2³². Entries of Z_q follow in [0, q), little
endian, in as many bytes as q takes. Before them comes a bit for each input and sensor, set if
its entry is a stand-in.
"""

import struct
from dataclasses import dataclass
from typing import Self

import numpy as np

from encobs.common.errors import InputError
from encobs.crypto.kernels.layout import LIMB_BITS
from encobs.crypto.limbs import to_limbs
from encobs.crypto.lwe import Ciphertext
from encobs.crypto.sampling import SEED_BYTES
from encobs.crypto.wide import Residues
from encobs.crypto.zq import byte_length, pack, unpack
from encobs.numeric.arrays import Integers
from encobs.protocol.public import PublicData

_HEADER = struct.Struct("<cI")
STEP_WRAP = 1 << 32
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
    missing: tuple[int, ...] = ()  # the entries that are stand-ins

    def to_bytes(self, public: PublicData) -> bytes:
        kind, q = _INITIAL if self.step is None else _INPUT, public.lwe.q
        header = _header(kind, self.step or 0, self.missing, public)
        return header + self.seed + pack(self.first, q) + pack(np.asarray(self.corrections), q)

    @classmethod
    def from_bytes(cls, data: bytes, public: PublicData) -> Self:
        channels, is_initial = public.channels, data[:1] == _INITIAL
        rows = channels.F.l if is_initial else public.inputs
        count = rows + (int(channels.T2_rows.sum()) if is_initial else channels.count)
        kind = _INITIAL if is_initial else _INPUT
        step, missing, seed, entries = _read(data, kind, SEED_BYTES, count, public)
        if is_initial and step:
            raise InputError(f"the initial packet cannot belong to step {step}")
        return cls(None if is_initial else step, seed, entries[:rows], entries[rows:], missing)


@dataclass(frozen=True, eq=False)
class StatePacket:
    """Network side to key holder: one channel's encrypted state, or the rows of it needed."""

    step: int
    ciphertext: Ciphertext
    missing: tuple[int, ...] = ()  # those of the latest packet

    def to_bytes(self, public: PublicData) -> bytes:
        header, q = _header(_STATE, self.step, self.missing, public), public.lwe.q
        return header + pack(self.ciphertext.to_matrix(q), q)

    @classmethod
    def from_bytes(cls, data: bytes, public: PublicData) -> Self:
        rows, N = public.sent_rows, public.lwe.N
        step, missing, _, entries = _read(data, _STATE, 0, rows * (N + 2), public)
        matrix = entries.reshape(rows, N + 2)
        middle = to_limbs(matrix[:, 1:-1], public.lwe.q)
        ciphertext = Ciphertext(matrix[:, 0], ((middle, LIMB_BITS),), N, matrix[:, -1])
        return cls(step, ciphertext, missing)


def packet_sizes(public: PublicData) -> tuple[int, int]:
    """The bytes a step into the network side, and out of it."""
    width, header = byte_length(public.lwe.q), _header_size(public)
    inward = SEED_BYTES + width * (public.inputs + public.n_r)
    return header + inward, header + width * public.sent_rows * (public.lwe.N + 2)


def deployed_sizes(public: PublicData) -> tuple[int, int]:
    """The same between deployed parties, whose key holder needs only the state's first column."""
    return packet_sizes(public)[0], byte_length(public.lwe.q) * public.sent_rows


def _header_size(public: PublicData) -> int:
    return _HEADER.size + -(-public.inputs // 8)


def _header(kind: bytes, step: int, missing: tuple[int, ...], public: PublicData) -> bytes:
    bits = sum(1 << signal for signal in missing)
    return _HEADER.pack(kind, step % STEP_WRAP) + bits.to_bytes(
        _header_size(public) - _HEADER.size, "little"
    )


def _read(
    data: bytes, kind: bytes, seed_bytes: int, count: int, public: PublicData
) -> tuple[int, tuple[int, ...], bytes, Integers]:
    q, start = public.lwe.q, _header_size(public)
    size = start + seed_bytes + count * byte_length(q)
    if data[:1] != kind:
        raise InputError("the packet is not of the kind expected")
    if len(data) != size:
        raise InputError(f"the packet has {len(data):,} bytes; this design needs {size:,}")
    entries = unpack(data[start + seed_bytes :], q)
    if (entries >= q).any():
        raise InputError("the packet holds an entry that is not reduced mod q")
    bits = int.from_bytes(data[_HEADER.size : start], "little")
    if bits >> public.inputs:
        raise InputError("the packet marks a signal as missing that this design does not have")
    missing = tuple(signal for signal in range(bits.bit_length()) if bits >> signal & 1)
    return _HEADER.unpack_from(data)[1], missing, data[start : start + seed_bytes], entries
