"""The server's working copies of long logs. The browser keeps its own (`assets/js/logs.js`), and
sends it again if the server asks."""

import hashlib

from flask import has_request_context, request

from encobs.common.errors import InputError
from encobs.common.limits import MB
from encobs.web.settings import ServerSettings
from encobs.web.shared.storage.shelf import Shelf
from encobs.web.shared.storage.store import DAY, Store, private_folder

REFERENCE = "sha256:"
CAN_RESEND = "Encobs-Can-Resend"  # a request's header
_CAP = 4096 * MB


class Missing(BaseException):
    """Its argument is the reference. No page should show this: the browser answers it."""


def reference_of(data: bytes) -> str:
    return REFERENCE + hashlib.sha256(data).hexdigest()


class Uploads:
    def __init__(self, store: Store, settings: ServerSettings) -> None:
        self._store, self._is_shared = store, bool(settings.redis_url)
        self.shelf = Shelf(private_folder(settings, "uploads"), DAY, _CAP)

    def keep(self, data: bytes) -> str:
        reference = reference_of(data)
        if self.shelf.read(item := reference.removeprefix(REFERENCE), "data") != data:
            if self._is_shared:
                self._store.set(reference, data)
            if not self.shelf.write(item, "data", data) and self._store.get(reference) is None:
                raise InputError("the server has no room for this log; its disk may be full", "log")
        return reference

    def fetch(self, reference: str) -> bytes:
        """The cache has the copies of other servers, and those that an earlier release made."""
        data = self.shelf.read(reference.removeprefix(REFERENCE), "data")
        if data is None or reference_of(data) != reference:
            data = self._store.get(reference) if reference.startswith(REFERENCE) else None
        if data is not None:
            return data
        if has_request_context() and CAN_RESEND in request.headers:
            raise Missing(reference)
        if self._store.is_down:
            raise InputError("the server cannot reach its store of logs just now; try again")
        raise InputError("the server no longer has this log; remove it, and load it again", "log")
