"""Bytes to text."""

import codecs
import re

from encobs.common import limits
from encobs.common.errors import InputError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Without a mark, ASCII characters give wide encodings away by where their zero bytes fall.
_ZERO_BYTE_PATTERNS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x1a]")


def check_file_size(size: int) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(
            f"The file has {size / limits.MB:.1f} MB; "
            f"the limit is {limits.FILE_BYTES // limits.MB} MB."
        )


def decode_text(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, or else Windows-1252. Every line ends in a line feed."""
    check_file_size(len(data))
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"The file begins as {encoding.upper()} text but is damaged at byte {error.start}."
            ) from None
        # Digits and separators are the same in all legacy code pages; only names can suffer.
        text = data.decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if _CONTROL_CHARACTER.search(text):
        raise InputError("The file is not text, or is damaged: it holds binary data.")
    return normalise_newlines(text)


def normalise_newlines(text: str) -> str:
    # CR CR LF is what Python's csv module writes on Windows without newline="".
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def strip_code_fence(text: str) -> str:
    """Remove the fence of text copied from Markdown, keeping its line numbers."""
    body = text.strip()
    if body.startswith("```") and body.endswith("```") and "\n" in body:
        return body[body.index("\n") : -3]
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    lanes = [data[offset:4096:4] for offset in range(4)]
    first, second, third, fourth = (2 * lane.count(0) > len(lane) for lane in lanes)
    return _ZERO_BYTE_PATTERNS.get((first, second, third, fourth))
