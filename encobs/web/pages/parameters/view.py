"""The parameter page's checks and costs."""

from typing import Any

from dash import dcc, html

from encobs.checks.report import nearest_primes, run_checks
from encobs.checks.secrecy import mending_disclosure
from encobs.common.errors import InputError
from encobs.common.notation import as_power, counted, duration, short, size_in_bytes
from encobs.design.base import Design
from encobs.design.findings import Check, CheckReport
from encobs.observers import design_of, kind_of
from encobs.protocol.packets import deployed_sizes
from encobs.scenario.model import Scenario
from encobs.tuning.mending import LABELS
from encobs.web.kit import ui
from encobs.web.pages.parameters import figures
from encobs.web.parts.guarantees import standing
from encobs.web.parts.parameters import raised_epsilon

_TIMED_UNASKED_BYTES = 400 << 20


def verdict(design: Design, report: CheckReport) -> Any:
    """Whatever does not hold is named here, in view of the boxes."""
    scenario = design.scenario
    status, words = standing(scenario, report)
    passed = len(report.checks) - len(report.failed) - len(report.warnings)
    tally = f"{passed} of {len(report.checks)} checks hold."
    if report.failed:
        tally += " You can run all the same, and see what breaks."
    source = "the log" if scenario.recording else "the attack-free run"
    bounds = f"Signal bounds come from {source}, over its {counted(scenario.steps, 'step')}."
    open_points, offered = [], set()
    for check in (*report.failed, *report.warnings):
        mends = [mend for mend in _mends(design, check) if mend.children not in offered]
        offered |= {mend.children for mend in mends}
        open_points += [ui.box("check-foot", ui.badge(check.status), html.P(check.verdict), *mends)]
    return ui.answer(status, words, html.P(f"{tally} {bounds}"), *open_points)


def _mends(design: Design, check: Check) -> list[Any]:
    if check.id == "q_prime":
        primes = map(as_power, nearest_primes(design.settings.lwe.q))
        return [ui.button(f"q = {text}", {"prime": text}) for text in primes]
    is_offered_below = check.id == "usefulness"  # beside both observers' figures
    is_secrecy = check.id == "confidentiality"
    disclosure = mending_disclosure(design) if is_secrecy else None
    if check.id not in LABELS or is_offered_below or (is_secrecy and not disclosure):
        return []
    try:
        epsilon = raised_epsilon(design.scenario, check.id)
    except InputError:
        epsilon = ""
    label = f"Raise ε to {epsilon}, and fit the scales" if epsilon else LABELS[check.id]
    if disclosure not in (None, "blurred", design.scenario.parameters.disclosure):
        label = f"Switch to “{disclosure}” and re-tune"
    return [ui.button(label, {"mend": check.id, "agreed": epsilon})]


def checks(scenario: Scenario, unfolded: str | None) -> tuple[Any, list[Any]]:
    design = design_of(scenario)
    report = run_checks(design)
    return verdict(design, report), [_check(c, c.id == unfolded) for c in report.checks]


def _check(check: Check, is_unfolded: bool) -> Any:
    margin = None
    if check.margin_bits is not None:
        spare = "to spare" if check.margin_bits >= 0 else "short"
        margin = html.Span(f"{abs(check.margin_bits):.1f} bits {spare}", className="margin")
    head = html.Button(
        [ui.badge(check.status), html.Span(check.title, className="check-title"), margin],
        id={"check": check.id},
        className="check-head",
        **ui.attributes(aria_expanded=is_unfolded),
    )
    body = _numbers(check) if is_unfolded else []
    return html.Article([head, *body], className=f"check is-{check.status}", id=f"check-{check.id}")


def _numbers(check: Check) -> list[Any]:
    # Markdown keeps its first typesetting, so a changed line needs a new element.
    formulas = [
        html.Div(dcc.Markdown(rf"$\displaystyle {line}$", mathjax=True), key=line)
        for line in check.formula
    ]
    return [
        html.P(check.verdict),
        ui.box("formula", *formulas) if formulas else None,
        ui.hint(f"If it fails: {check.consequence}"),
    ]


def symbols(scenario: Scenario) -> Any:
    design = design_of(scenario)
    rows = [
        *kind_of(design).wording.symbols(design),
        ("δ₀", design.residue_rounding, "the residue's rounding alone"),
        (
            "n_r",
            design.public.n_r if design.public.covered.any() else 0,
            "the channels that are disclosed",
        ),
        ("T", scenario.steps, "the run's steps"),
        ("σ", float(design.beta) / 6, "the blur's spread, β/6"),
    ]
    cells = [
        ([name, html.Sub(below)] if below else name, short(value), meaning)
        for symbol, value, meaning in rows
        for name, _, below in [symbol.partition("_")]
    ]
    return ui.table("The symbols", ("Symbol", "Value", "Meaning"), cells)


def bits(scenario: Scenario) -> list[Any]:
    design = design_of(scenario)
    note = (
        f"How they are spent. The ceilings are for 128-bit security at N = {design.settings.lwe.N}."
    )
    return [
        ui.hint(note),
        ui.graph(figures.bits_figure(design), "The bits of q against the security ceiling"),
    ]


def scales(scenario: Scenario) -> list[Any]:
    figure = figures.region_figure(design_of(scenario))
    note = ui.hint("Click a point to take it. “Fits” supposes L at its bound.")
    return [note, ui.graph(figure, "The feasible scales", "region", "clickable")]


def budget(scenario: Scenario) -> list[Any]:
    design = design_of(scenario)
    return [
        ui.hint(kind_of(design).wording.allowance(design).remark),
        ui.graph(figures.budget_figure(design), "The error budget"),
    ]


DETAILS = {
    "bits": ("Bits of q", bits),
    "scales": ("Scales that pass", scales),
    "budget": ("Error budget", budget),
    "symbols": ("Symbols", symbols),
}


def cost(scenario: Scenario, asked: bool) -> tuple[Any, bool]:
    """The sizes, and whether to time a step."""
    public = design_of(scenario).public
    inward, outward = deployed_sizes(public)
    sizes = {
        "Packet to the server": size_in_bytes(inward),
        "State to the key holder": size_in_bytes(outward),
        "Server memory": size_in_bytes(public.state_bytes),
    }
    is_timed = asked or public.state_bytes <= _TIMED_UNASKED_BYTES
    return [
        ui.pairs(sizes),
        None if is_timed else ui.button("Measure the step time", "time-step"),
    ], is_timed


def step_time(seconds: list[float], Ts: float) -> Any:
    total = sum(seconds)
    share = f"{short(100 * total / Ts, 2)}% of the {duration(Ts)} sampling period"
    verdict = "fast enough for real time" if total < Ts else "too slow for real time"
    text = f"{duration(total)} per step on this machine: {share}, so {verdict}."
    return ui.callout("pass" if total < Ts else "warn", html.P(text))
