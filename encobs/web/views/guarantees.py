"""Which guarantees stand, in a few words."""

from typing import Any

from dash import dcc, html

from encobs.design.findings import CheckReport
from encobs.notation import listed
from encobs.scenario.model import Scenario
from encobs.web import components as ui

# The guarantee that rests on each check.
_GUARANTEES = {
    "redundancy": "detection",
    "sparsity": "the error bound",
    "scales": "no false alarms",
    "q_theorem1": "the error bound",
    "L_theorem2": "exact recovery",
    "q_theorem2": "exact recovery",
    "q_prime": "detection",
    "L_invertible": "detection",
}


def void(report: CheckReport) -> list[str]:
    broken = (check.id for check in report.checks if check.status != "pass")
    return list(dict.fromkeys(_GUARANTEES[name] for name in broken if name in _GUARANTEES))


def standing(scenario: Scenario, report: CheckReport) -> tuple[str, str]:
    """A status, and the words for it."""
    lost, security = void(report), report["security"].status
    parts = [f"Not guaranteed: {listed(lost)}" if lost else "Guarantees hold"]
    if any(check.id == "memory" for check in report.failed):
        parts.append("too large to run")
    if scenario.plant.k == 0:
        parts.append("k = 0 detects nothing")
    if scenario.recording:
        parts.append("if the model fits the log")
    if security == "fail":
        parts.append("insecure")
    elif report["confidentiality"].status != "pass":
        parts.append("state not secret")
    elif security == "warn":
        parts.append("2018 security only")
    status = "fail" if report.failed else "warn" if lost or len(parts) > 1 else "pass"
    return status, " · ".join(parts)


def void_notices(report: CheckReport) -> list[Any]:
    """For a page of results: what they must not be taken to show."""
    notices = []
    for check in report.checks:
        if check.status != "pass" and check.id in _GUARANTEES:
            lead = f"Not guaranteed: {_GUARANTEES[check.id]}. "
        elif check.id == "security" and check.status == "fail":
            lead = "Toy parameters. "
        else:
            continue
        text: list[Any] = [html.B(lead), f"{check.verdict} {check.consequence} "]
        notices.append(
            ui.callout(check.status, html.P([*text, dcc.Link("Mend it", href="/parameters")]))
        )
    return notices
