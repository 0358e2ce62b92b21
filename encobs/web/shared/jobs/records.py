"""A job's status and parts. While it runs or is looked at they stand on this machine's shelf, which
no other job can push them off. The cache has copies, for later and for other servers."""

from collections import OrderedDict
from time import time

from encobs.common.limits import MB
from encobs.web.settings import ServerSettings
from encobs.web.shared.storage.shelf import Shelf
from encobs.web.shared.storage.store import Store, private_folder, sealed, unsealed

_IDLE_SECONDS = 600
_CAP = 4096 * MB
_SPARE_BYTES = 256 * MB


class Records:
    def __init__(self, store: Store, settings: ServerSettings) -> None:
        self._store = store
        self._shelf = Shelf(private_folder(settings, "jobs"), _IDLE_SECONDS, _CAP)
        self._spare: OrderedDict[str, tuple[float, bytes]] = OrderedDict()  # for a full disk

    def read(self, token: str, name: str) -> bytes | None:
        if spare := self._spare.get(f"{name}:{token}"):
            return spare[1]
        return self.read_here(token, name) or self.read_shared(token, name)

    def read_here(self, token: str, name: str) -> bytes | None:
        return unsealed(name, self._shelf.read(token, name))

    def read_shared(self, token: str, name: str) -> bytes | None:
        return self._store.get(f"{name}:{token}")

    def write(self, token: str, name: str, value: bytes, *, is_shared: bool = True) -> None:
        key = f"{name}:{token}"
        if self._shelf.write(token, name, sealed(name, value)):
            self._spare.pop(key, None)
        else:
            self._spare[key] = time(), value
            while sum(len(kept) for _, kept in list(self._spare.values())) > _SPARE_BYTES:
                self._spare.popitem(last=False)
        if is_shared:
            self._store.set(key, value)

    def tidy(self) -> None:
        self._shelf.tidy()
        for key, (written, _) in list(self._spare.items()):
            if written < time() - _IDLE_SECONDS:
                self._spare.pop(key, None)
