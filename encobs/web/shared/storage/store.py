"""What can be computed again, through Flask-Caching: bytes only, sealed against damage, and never
unpickled. Any entry may vanish, and any write may fail."""

import hashlib
import json
import logging
import os
import re
import struct
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from time import monotonic, time
from typing import IO, Any

from flask import Flask
from flask_caching import Cache
from platformdirs import user_cache_dir

from encobs.common.errors import InputError
from encobs.common.limits import MB
from encobs.web.settings import ServerSettings

DAY = 24 * 3600
_SEAL_BYTES = 16
_OUTAGE_SECONDS = 2
_OWN_FILE = re.compile(r"[0-9a-f]{64}|tmp.*\.__wz_cache")
_BLOCK_BYTES = 4096  # the least that a file takes on disk

log = logging.getLogger(__name__)


class _Verbatim:
    """Stands in for the cache's pickler."""

    def dumps(self, value: bytes | None) -> bytes | None:
        return value

    loads = dumps

    def dump(self, value: bytes, file: IO[bytes]) -> None:
        file.write(value)

    def load(self, file: IO[bytes]) -> bytes:
        return file.read()


class _FolderCap:
    """The file cache counts entries but not bytes, so this removes the oldest files."""

    def __init__(self, folder: Path, cap: int) -> None:
        self._folder, self._cap = folder, cap
        self._unchecked = cap

    def wrote(self, size: int) -> None:
        self._unchecked += size + _BLOCK_BYTES
        if self._unchecked < self._cap // 10:
            return
        self._unchecked = 0
        files = []
        for entry in os.scandir(self._folder):
            with suppress(OSError):
                if _OWN_FILE.fullmatch(entry.name):
                    files.append((entry.stat().st_mtime, entry.stat().st_size, entry.path))
        total = 0
        for _, size, path in sorted(files, reverse=True):
            total += size + _BLOCK_BYTES
            if total > 0.9 * self._cap:
                with suppress(OSError):
                    os.remove(path)

    def remove_expired(self) -> None:
        """A file starts with the time at which it expires."""
        for entry in os.scandir(self._folder):
            with suppress(OSError):
                if _OWN_FILE.fullmatch(entry.name) and _has_expired(entry):
                    os.remove(entry.path)


def _has_expired(entry: os.DirEntry[str]) -> bool:
    with open(entry.path, "rb") as file:
        start = file.read(4)
    if entry.name.startswith("tmp") or len(start) < 4:  # a write that was cut short
        return entry.stat().st_mtime < time() - 60
    return bool(0 < struct.unpack("I", start)[0] < time())


class Store:
    def __init__(self, app: Flask, settings: ServerSettings) -> None:
        self._cap: _FolderCap | None = None
        self._refusals: tuple[type[Exception], ...] = (OSError,)
        config: dict[str, Any]
        if settings.redis_url:
            config = {
                "CACHE_TYPE": "RedisCache",
                "CACHE_REDIS_HOST": _redis_client(settings.redis_url),
                "CACHE_KEY_PREFIX": "encobs:",
            }
            self._refusals = (import_module("redis").ResponseError,)
        else:
            folder = private_folder(settings, "results")
            self._cap = _FolderCap(folder, settings.cache_mb * MB)
            config = {"CACHE_TYPE": "FileSystemCache", "CACHE_DIR": folder, "CACHE_THRESHOLD": 0}
        cache = Cache(app, config=config, with_jinja2_ext=False)
        self._backend = app.extensions["cache"][cache]
        self._backend.serializer = _Verbatim()
        self._down_until = 0.0

    @property
    def is_down(self) -> bool:
        """Then a missing entry may well be there."""
        return monotonic() < self._down_until

    def get(self, key: str) -> bytes | None:
        return unsealed(key, self._try(self._backend.get, key))

    def set(self, key: str, value: bytes, seconds: int = DAY) -> None:
        self._try(self._write, key, value, seconds)

    def remove_expired(self) -> None:
        """Redis does so by itself, and the file cache never."""
        if self._cap:
            self._cap.remove_expired()

    def get_json(self, key: str) -> Any:
        return json.loads(self.get(key) or b"null")

    def set_json(self, key: str, value: object, seconds: int = DAY) -> None:
        self.set(key, json.dumps(value).encode(), seconds)

    def is_healthy(self) -> bool:
        return bool(self._try(self._write, "health", b"", 60))

    def _write(self, key: str, value: bytes, seconds: int) -> bool:
        stored = self._backend.set(key, sealed(key, value), timeout=seconds)
        if self._cap:
            self._cap.wrote(len(value))
        return bool(stored)

    def _try(self, operation: Any, *arguments: object) -> Any:
        """A backend that does not answer gets a rest, so that requests do not each wait for it. One
        that refuses a write, as a full Redis does, can still be read."""
        if self.is_down:
            return None
        try:
            return operation(*arguments)
        except self._refusals:
            return None
        except Exception as error:  # each backend has its own kinds
            log.warning("The cache is out of order: %s", error)
            self._down_until = monotonic() + _OUTAGE_SECONDS
            return None


def _seal(key: str, value: bytes) -> bytes:
    return hashlib.sha256(key.encode() + b"\0" + value).digest()[:_SEAL_BYTES]


def sealed(key: str, value: bytes) -> bytes:
    return _seal(key, value) + value


def unsealed(key: str, data: bytes | None) -> bytes | None:
    """None if it is damaged."""
    value = (data or b"")[_SEAL_BYTES:]
    return value if data and data[:_SEAL_BYTES] == _seal(key, value) else None


def private_folder(settings: ServerSettings, name: str) -> Path:
    folder = Path(settings.cache_dir or user_cache_dir("encobs")) / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        folder.chmod(0o700)
    except OSError as error:
        raise InputError(f"cannot use {folder}: {error.strerror}", "--cache-dir") from None
    return folder


def _redis_client(url: str) -> object:
    try:
        import redis
    except ImportError:
        raise InputError("needs the redis extra: pip install '.[redis]'", "--redis-url") from None
    try:
        return redis.from_url(url, socket_timeout=1, socket_connect_timeout=1)
    except ValueError as error:
        raise InputError(str(error), "--redis-url") from None
