"""Which guarantees stand, in a few words."""

from typing import Any

from dash import dcc

from encobs.checks.gaps import what_stand_ins_show
from encobs.checks.secrecy import leaks_too_much, what_still_shows
from encobs.common.notation import whole_percent
from encobs.design.findings import Check, CheckReport
from encobs.observers import design_of, kind_of
from encobs.scenario.model import Scenario
from encobs.tuning.mending import LABELS
from encobs.web.kit import ui

_UNSEEN = "an attack may go unseen"
_FALSE = "false alarms are possible"
_UNBOUNDED = "the error may pass its bound"
_NONE_TO_SPARE = "no lying sensor can be withstood"
_GARBLED = "decryption may be inexact"
# What may happen once each check no longer holds.
_RISKS = {
    "redundancy": _UNSEEN,
    "q_prime": _UNSEEN,
    "L_invertible": _UNSEEN,
    "scales": _FALSE,
    "range": _FALSE,
    "noise": _FALSE,
    "fit": _FALSE,
    "resolution": _FALSE,
    "familiar": "the log leaves the learnt range",
    "stability": "the fitted model is unstable",
    "sparsity": _UNBOUNDED,
    "subsets": _UNBOUNDED,
    "gaps": "missing readings weaken the guarantee",
    "q_theorem1": _UNBOUNDED,
    "L_theorem2": _GARBLED,
    "q_theorem2": _GARBLED,
}


def _sentence(words: str) -> str:
    return words[0].upper() + words[1:]


def _uselessness(scenario: Scenario) -> str:
    is_mute = scenario.plant.k == 0 and kind_of(scenario).wording.has_one_bound
    return "no alarm can sound, as k = 0" if is_mute else "the detector is too coarse to be of use"


def _spares_no_sensor(scenario: Scenario) -> bool:
    """Learnt tests do not go by k, and the paper's observer then sounds no alarm at all."""
    return scenario.plant.k == 0 and kind_of(scenario).name == "kalman"


def _leak(scenario: Scenario) -> str:
    if not design_of(scenario).beta:
        return "the server can work out the state"
    if leak := leaks_too_much(design_of(scenario)):
        return f"the server can work out {whole_percent(leak.share)} of {leak.signal}"
    if kind_of(scenario).checking.unhidden:
        return "the readings may show to the server"
    cause = "the blur is too small" if scenario.plant.is_as_modelled else "the model is wrong"
    cause = "a value is missing" if what_stand_ins_show(design_of(scenario)) else cause
    return f"{cause}, so the state may show to the server"


def standing(scenario: Scenario, report: CheckReport) -> tuple[str, str]:
    """A status, and the words for it: the gravest point first."""
    open_ids = [check.id for check in report.checks if check.status != "pass"]
    parts = ["too large to run"] if "memory" in open_ids else []
    parts += [_uselessness(scenario)] if "usefulness" in open_ids else []
    parts += [_NONE_TO_SPARE] * _spares_no_sensor(scenario)
    parts += list(dict.fromkeys(_RISKS[name] for name in open_ids if name in _RISKS))
    if report["security"].status == "fail":
        parts.append("the encryption is insecure")
    elif "confidentiality" in open_ids:
        parts.append(_leak(scenario))
    elif "security" in open_ids:
        parts.append("secure by the 2018 table only")
    if scenario.recording and not any(check.id == "fit" for check in report.checks):
        parts.append("the model's fit to the log is untested")
    shown = report["confidentiality"].status == "pass" and what_still_shows(scenario)
    leaks = [f"{shown} shows to the server"] if shown else []
    if not (parts or scenario.plant.is_as_modelled):
        return "info", "Every check holds for the model, but the true plant differs"
    if not parts:
        return "pass", ", but ".join(["Every check holds", *leaks])
    return "fail" if report.failed else "warn", _sentence(" · ".join(parts + leaks))


def void_notices(scenario: Scenario, report: CheckReport) -> list[Any]:
    """For a page of results: what they must not be taken to show. Each risk is told once."""
    found: dict[str, list[Check]] = {}
    for check in (*report.failed, *report.warnings):
        if lead := _lead(scenario, check):
            found.setdefault(lead, []).append(check)
    notices = []
    if _spares_no_sensor(scenario):
        why = "With k = 0 a lie may raise an alarm, but nothing bounds the error that it causes. "
        advice = dcc.Link("See which sensor would help", href="/plant")
        notices.append(ui.notice("warn", _sentence(_NONE_TO_SPARE), why, advice))
    for lead, checks in found.items():
        first, words = checks[0], " ".join(check.verdict for check in checks)
        words += f" {first.consequence} " if first.id != "usefulness" else " "
        link = dcc.Link("Fix it", href="/parameters") if first.id in LABELS else None
        if first.id == "confidentiality":
            link = dcc.Link("See the leak, and what closes it", href="/exposure")
        notices.append(ui.notice(first.status, _sentence(lead), words, link))
    return notices


def _lead(scenario: Scenario, check: Check) -> str:
    if check.id == "confidentiality":
        return "as published, " * (not design_of(scenario).beta) + _leak(scenario)
    if check.id == "security":
        return "toy parameters" * (check.status == "fail")
    # Each event says for itself that it is unfamiliar.
    return (_RISKS | {"familiar": "", "usefulness": "silence proves little here"}).get(check.id, "")
