"""Zip archives, the container of .npz and .xlsx."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from encobs.common import limits
from encobs.common.errors import InputError

_MEMBERS = 2000


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


@contextmanager
def open_archive(data: bytes) -> Iterator[zipfile.ZipFile]:
    """Open an archive of bounded size. Whatever fails while it is open counts as damage."""
    if data.count(b"PK\x01\x02") > _MEMBERS:
        raise InputError(f"The archive has more than {_MEMBERS} members.")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            if sum(member.file_size for member in members) > limits.EXPANDED_BYTES:
                raise InputError(
                    f"The file unpacks to more than {limits.EXPANDED_BYTES // limits.MB} MB."
                )
            # zipfile cannot bound the output of the other methods.
            if any(
                m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members
            ):
                raise InputError("The archive uses a compression that NumPy and Excel do not.")
            yield archive
    except InputError:
        raise
    except Exception:  # zipfile, NumPy and openpyxl raise errors of many types on damaged input
        raise InputError("The file is damaged or incomplete. Save it again.") from None


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, size: int) -> bytes:
    """Read at most `size` bytes. `ZipFile.read` would unpack all, whatever size is declared."""
    with archive.open(member) as stream:
        return stream.read(size)
