"""Signed messages: an Ed25519 signature, a JSON header, and a body that the header names by hash.

So a header can be passed on without its body, and still be checked.
"""

import hashlib
import json
import struct
from dataclasses import dataclass
from typing import Any

from cryptography.exceptions import InvalidSignature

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
