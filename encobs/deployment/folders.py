"""Each party's folder: `public.json`, which all three share, and its own secrets."""

import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from encobs.common.caching import cached_property
from encobs.common.errors import InputError
from encobs.crypto.lwe import SecretKey
from encobs.crypto.sampling import Randomness
from encobs.crypto.security import is_insecure
from encobs.design.settings import Settings
from encobs.observers import KINDS, design_of, kind_of
from encobs.plant.model import System
from encobs.protocol.public import PublicData
from encobs.scenario.model import Parameters, Scenario

# 2 adds disclosures that a reader of 1 would take for `exact`. Other folders are written as 1.
FORMAT = 2
ROLES = ("plant", "network", "keyholder")
_PARTY, _PUBLIC, _SCENARIO = "party.json", "public.json", "scenario.json"
STANDING = "alarm.json"  # while a party's alarm stands
_IDENTITY, _SECRET = "identity.json", "secret.json"


def deploy(scenario: Scenario, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
    """Write `plant`, `network` and `keyholder` into this folder, with fresh keys.

    Folders that are there already are refused, unless `overwrite` is given.
    """
    design, plant = design_of(scenario), scenario.plant
    identities = {role: Ed25519PrivateKey.generate() for role in ROLES}
    system, given = design.experiment.system, scenario.to_dict()["parameters"]
    public = {
        "deployment": secrets.token_hex(6),
        "identities": {
            role: key.public_key().public_bytes_raw().hex() for role, key in identities.items()
        },
        "parameters": {name: given[name] for name in ("N", "Delta", "q", "L", "s1", "s2")},
        "beta": str(design.beta),
        "Ts": plant.Ts,
        "inputs": plant.inputs,
        "sensors": plant.sensors,
        "states": plant.states,
        "model": [system.A.tolist(), system.B.tolist(), system.C.tolist()],
        "kind": kind_of(design).name,
        "observer": kind_of(design).publishing.write(design),
        "disclosure": scenario.parameters.disclosure,
        "relations": design.relations() if scenario.parameters.disclosure == "relations" else {},
    }
    secret = {
        "lwe": SecretKey(design.public.lwe, Randomness()).export(),
        "link": secrets.token_hex(32),
    }
    own = {
        "plant": {_SECRET: json.dumps(secret), _SCENARIO: scenario.to_json()},
        "network": {},
        "keyholder": {_SECRET: json.dumps(secret | {"feedback": plant.feedback})},
    }
    paths = {role: Path(folder) / role for role in ROLES}
    try:
        if not overwrite and (
            used := [p for p in paths.values() if p.exists() and any(p.iterdir())]
        ):
            raise InputError(
                f"{used[0]} is not empty, and may hold keys that are in use; choose another "
                "folder, or overwrite it (--force)"
            )
        for role, path in paths.items():
            identity = json.dumps({"signing": identities[role].private_bytes_raw().hex()})
            version = FORMAT if scenario.parameters.shows_less else 1
            party = json.dumps({"format": version, "role": role})
            _write(
                path, {_PARTY: party, _PUBLIC: json.dumps(public), _IDENTITY: identity} | own[role]
            )
    except OSError as error:
        raise InputError(f"cannot write {error.filename}: {error.strerror}") from None


def _write(folder: Path, files: dict[str, str]) -> None:
    """No file is ever readable by others, not even for a moment."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    folder.chmod(0o700)
    for name in (_SECRET, _SCENARIO, STANDING, *files):
        (folder / name).unlink(missing_ok=True)
    for name, text in files.items():
        descriptor = os.open(folder / name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        with open(descriptor, "w", encoding="utf-8") as file:
            file.write(text)


@contextmanager
def _reading(path: Path) -> Iterator[Any]:
    try:
        yield json.loads(path.read_text("utf-8"))
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}; `encobs deploy` writes a party's folder"
        ) from None
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, ZeroDivisionError):
        raise InputError(f"{path} is damaged; copy it again, or deploy anew") from None


@dataclass(frozen=True, eq=False)
class Secrets:
    key: SecretKey
    link: bytes  # encrypts the estimate on its way back to a simulated plant
    feedback: str


@dataclass(frozen=True, eq=False)
class Folder:
    path: Path
    role: str
    deployment: str
    identity: Ed25519PrivateKey
    identities: dict[str, Ed25519PublicKey]
    public: PublicData
    system: System
    Ts: float
    inputs: list[str]
    sensors: list[str]
    states: list[str]

    @classmethod
    def open(cls, folder: str | PathLike[str]) -> "Folder":
        path = Path(folder)
        with _reading(path / _PARTY) as party:
            if party["format"] not in (1, FORMAT):
                raise InputError(
                    f"{path} has format {party['format']!r}, and this encobs reads formats up to "
                    f"{FORMAT}; upgrade it"
                )
            role = ROLES[ROLES.index(party["role"])]
        with _reading(path / _IDENTITY) as own:
            identity = Ed25519PrivateKey.from_private_bytes(bytes.fromhex(own["signing"]))
        with _reading(path / _PUBLIC) as data:
            settings = Settings.of(Parameters.model_validate(data["parameters"]))
            kind = KINDS[data["kind"]]
            public = kind.publishing.read(data["observer"], settings, Fraction(data["beta"]))
            public = kind.design.narrowed(public, data.get("disclosure"), data.get("relations", {}))
            known = {
                name: Ed25519PublicKey.from_public_bytes(bytes.fromhex(data["identities"][name]))
                for name in ROLES
            }
            if known[role] != identity.public_key():
                raise InputError(f"{path} mixes the files of two deployments; copy it again")
            system = System(*map(np.array, data["model"]))
            names = data.get("inputs", []), data["sensors"], data["states"]
            return cls(
                path, role, data["deployment"], identity, known, public, system, data["Ts"], *names
            )

    @property
    def warm_up(self) -> int:
        return self.public.observer.F.l_max

    @cached_property
    def is_insecure(self) -> bool:
        return is_insecure(self.public.lwe)

    def topic(self, name: str) -> str:
        return f"encobs/{self.deployment}/{name}"

    def secrets(self) -> Secrets:
        with _reading(self.path / _SECRET) as data:
            key = SecretKey.restore(self.public.lwe, data["lwe"])
            return Secrets(key, bytes.fromhex(data["link"]), data.get("feedback", ""))

    def scenario(self) -> Scenario:
        with _reading(self.path / _SCENARIO) as data:
            return Scenario.from_dict(data)
