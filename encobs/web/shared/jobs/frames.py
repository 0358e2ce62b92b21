"""Messages between the server and a worker: a JSON header and a body of bytes."""

import json
import struct
from typing import IO, Any

Frame = tuple[dict[str, Any], bytes]
NO_MEMORY = "This needs more memory than the server allows a job. Use a smaller N, q or sweep."
_LENGTHS = struct.Struct("<II")


def write_frame(pipe: IO[bytes], header: dict[str, Any], body: bytes = b"") -> None:
    text = json.dumps(header).encode()
    pipe.write(_LENGTHS.pack(len(text), len(body)) + text + body)
    pipe.flush()


def read_frame(pipe: IO[bytes]) -> Frame | None:
    """None once the other end has gone."""
    if len(lengths := pipe.read(_LENGTHS.size)) < _LENGTHS.size:
        return None
    header_size, body_size = _LENGTHS.unpack(lengths)
    data = pipe.read(header_size + body_size)
    if len(data) < header_size + body_size:
        return None
    return json.loads(data[:header_size]), data[header_size:]
