"""Scenarios to and from files and share links."""

import base64
import json
import zlib
from os import PathLike
from pathlib import Path

from encobs.common import limits
from encobs.common.errors import InputError
from encobs.readers import decode_text, parse_json
from encobs.scenario.model import Scenario

_LINK_EXPANDED_BYTES = 2 * limits.MB


def read_file(path: str | PathLike[str]) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {limits.FILE_BYTES // limits.MB} MB")
    return data


def parse_scenario(data: bytes) -> Scenario:
    return Scenario.from_dict(parse_json(decode_text(data)))


def load(path: str | PathLike[str]) -> Scenario:
    """Read a scenario file."""
    return parse_scenario(read_file(path))


def compact_json(scenario: Scenario) -> str:
    """One canonical line: equal scenarios give equal text."""
    return json.dumps(scenario.to_dict(), separators=(",", ":"))


def to_link(scenario: Scenario) -> str:
    """The text after `#s=`: URL-safe base64 of zlib of the JSON."""
    text = compact_json(scenario).encode()
    token = base64.urlsafe_b64encode(zlib.compress(text, 9)).decode().rstrip("=")
    if len(token) > limits.LINK_CHARACTERS or len(text) > _LINK_EXPANDED_BYTES:
        raise InputError("this scenario is too large for a link; save it and send the file")
    return token


def from_link(token: str) -> Scenario:
    if len(token) > limits.LINK_CHARACTERS:
        raise InputError(f"the link is longer than {limits.LINK_CHARACTERS:,} characters")
    inflater = zlib.decompressobj()
    try:
        text = inflater.decompress(base64.urlsafe_b64decode(token + "=="), _LINK_EXPANDED_BYTES)
    except (ValueError, zlib.error):
        text = b""
    if len(text) >= _LINK_EXPANDED_BYTES:
        raise InputError("the link unpacks to more than any shared scenario does")
    if not inflater.eof:
        raise InputError("the link is damaged or cut short; copy all of it again")
    return parse_scenario(text)
