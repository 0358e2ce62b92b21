"""Signed messages: an Ed25519 signature, a JSON header, and a body that the header names by hash.

So a header can be passed on without its body, and still be checked.
"""

import hashlib
import json
import struct
from dataclasses import dataclass
from typing import Any

from cryptography.exceptions import InvalidSignature
from pydantic import BaseModel, Field, ValidationError

from encobs.crypto.sampling import SEED_BYTES
from encobs.crypto.zq import byte_length
from encobs.deployment.folders import Folder

_FRAME = struct.Struct("<64sI")


@dataclass(frozen=True)
class Message:
    header: dict[str, Any]
    stub: bytes  # the signed header alone
    body: bytes


def _signed_text(folder: Folder, purpose: str, text: bytes) -> bytes:
    return f"encobs {folder.deployment} {purpose}\n".encode() + text


def _is_by(folder: Folder, sender: str, purpose: str, signature: bytes, text: bytes) -> bool:
    try:
        folder.identities[sender].verify(signature, _signed_text(folder, purpose, text))
    except InvalidSignature:
        return False
    return True


def seal(folder: Folder, purpose: str, header: dict[str, Any], body: bytes = b"") -> bytes:
    text = json.dumps(header | {"body": hashlib.sha256(body).hexdigest()[:32]}).encode()
    signature = folder.identity.sign(_signed_text(folder, purpose, text))
    return _FRAME.pack(signature, len(text)) + text + body


def open_stub(folder: Folder, sender: str, purpose: str, data: bytes) -> Message | None:
    """What follows the header is returned unchecked."""
    if len(data) < _FRAME.size:
        return None
    signature, length = _FRAME.unpack_from(data)
    text, end = data[_FRAME.size : _FRAME.size + length], _FRAME.size + length
    if not _is_by(folder, sender, purpose, signature, text):
        return None
    try:
        header = json.loads(text)
    except ValueError:
        return None
    return Message(header, data[:end], data[end:]) if isinstance(header, dict) else None


def unseal(folder: Folder, sender: str, purpose: str, data: bytes) -> Message | None:
    """None for anything that this sender did not sign for this purpose."""
    message = open_stub(folder, sender, purpose, data)
    is_whole = (
        message and message.header.get("body") == hashlib.sha256(message.body).hexdigest()[:32]
    )
    return message if is_whole else None


class _Packet(BaseModel, strict=True, allow_inf_nan=False):
    epoch: str
    index: int = Field(ge=-1, lt=1 << 62)
    seed: str = Field(pattern=f"^[0-9a-f]{{{2 * SEED_BYTES}}}$")
    read_at: float = Field(gt=-1e12, lt=1e12)
    taken_at: float = Field(0, gt=-1e12, lt=1e12)


class _First(_Packet):
    previous: str
    nonces: dict[str, str]
    boot: str
    fault: str
    first: int = Field(ge=0, lt=1 << 62)
    period: float


class _Later(_Packet):
    u: str = Field(pattern="^[0-9a-f]*$")
    missing: list[int]
    is_beyond: bool = False


def is_sound(header: dict[str, Any], folder: Folder) -> bool:
    """Of a packet. A signature says who sent it, and not that it makes sense."""
    try:
        if header.get("index") == -1:
            return bool(_First.model_validate(header))
        later, public = _Later.model_validate(header), folder.public
    except ValidationError:
        return False
    is_ordered = later.missing == sorted({*later.missing} & {*range(public.inputs)})
    return is_ordered and len(later.u) == 2 * folder.system.m * byte_length(public.lwe.q)


def timestamp_of(header: dict[str, Any]) -> float:
    """The reading's own time in ms, or else when it reached the plant side."""
    return round(1000 * header.get("taken_at", header["read_at"]), 3)


def signed_json(folder: Folder, report: dict[str, Any]) -> bytes:
    """Flat JSON for dashboards, which may ignore the signature."""
    text = json.dumps(report, allow_nan=False).encode()
    signature = folder.identity.sign(_signed_text(folder, "report", text))
    return json.dumps(report | {"signature": signature.hex()}).encode()


def checked_json(folder: Folder, sender: str, data: bytes) -> dict[str, Any] | None:
    try:
        report = json.loads(data)
        signature = bytes.fromhex(report.pop("signature"))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None
    return (
        report if _is_by(folder, sender, "report", signature, json.dumps(report).encode()) else None
    )
