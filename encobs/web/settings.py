"""The server's settings: a flag, else the variable ENCOBS_<NAME>, else the default."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from encobs.common.errors import naming
from encobs.scenario.fields import whole


def _setting(default: Any, text: str, low: int = 1, high: int = 10**7) -> Any:
    return field(default=default, metadata={"help": text, "range": (low, high)})


@dataclass(frozen=True)
class ServerSettings:
    host: str = _setting("127.0.0.1", "the address to listen on")
    port: int = _setting(8050, "the port; 0 picks a free one", 0, 65535)
    allow_host: str = _setting("", "more names that the Host header may hold, with commas")
    cache_dir: str = _setting("", "where to keep results (default: the user's cache folder)")
    cache_mb: int = _setting(1024, "the size cap of that folder")
    redis_url: str = _setting("", "keep results in this Redis, not in a folder")
    scheduler: str = _setting("", "run sweeps on the Dask cluster at this address")
    workers: int = _setting(4, "jobs that may run at once", 1, 256)
    queue: int = _setting(60, "jobs that may wait", 0, 1000)
    job_seconds: int = _setting(900, "the time limit of a job")
    job_mb: int = _setting(6144, "the memory limit of a job", 256)

    @classmethod
    def resolve(cls, flags: Mapping[str, Any]) -> Self:
        values: dict[str, Any] = {}
        for setting in fields(cls):
            given = flags.get(setting.name) or os.environ.get(f"ENCOBS_{setting.name.upper()}")
            if given and isinstance(setting.default, int):
                with naming(f"--{setting.name.replace('_', '-')}"):
                    values[setting.name] = whole(given, *setting.metadata["range"])
            elif given:
                values[setting.name] = given
        return cls(**values)

    @property
    def trusted_hosts(self) -> list[str]:
        named = [name.strip() for name in self.allow_host.split(",") if name.strip()]
        own = f"[{self.host}]" if ":" in self.host else self.host
        return ["localhost", "127.0.0.1", "[::1]", own, *named]
