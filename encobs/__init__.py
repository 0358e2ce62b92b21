"""Encrypted state observers that detect sensor attacks without the key.

The names below are the public API. Everything else may change between releases.
"""

from encobs.api import audit, check, fit, import_model, with_recording
from encobs.common.errors import InputError, WorkError
from encobs.deployment.folders import deploy
from encobs.design.findings import Check, CheckReport
from encobs.exposure.audit import Audit
from encobs.outcomes.run import Run, run
from encobs.scenario.files import load
from encobs.scenario.gallery import example
from encobs.scenario.model import Scenario
from encobs.sweeps.sweep import Sweep, sweep
from encobs.tuning.cheapest import tune

__all__ = [
    "Audit",
    "Check",
    "CheckReport",
    "InputError",
    "Run",
    "Scenario",
    "Sweep",
    "WorkError",
    "audit",
    "check",
    "deploy",
    "example",
    "fit",
    "import_model",
    "load",
    "run",
    "sweep",
    "tune",
    "with_recording",
]
