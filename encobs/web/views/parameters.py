"""The parameter page's boxes, checks and costs."""

from typing import Any

from dash import dcc, html

from encobs.analysis.checks import nearest_primes, run_checks
from encobs.analysis.mending import LABELS
from encobs.crypto.security import LEVELS
from encobs.design.base import Design
from encobs.design.findings import Check, CheckReport
from encobs.notation import as_power, counted, duration, short, size_in_bytes
from encobs.observers import design_of
from encobs.protocol.packets import packet_sizes
from encobs.scenario.model import Scenario
from encobs.web import components as ui
from encobs.web.figures import parameters as figures
from encobs.web.views.guarantees import standing

_BOXES = (
    ("epsilon", "ε", "The alarm threshold."),
    ("N", "N", "The key's length."),
    ("s1", "s₁", "Rounding step of matrices."),
    ("s2", "s₂", "Rounding step of signals."),
    ("L", "L", "Lifts messages above errors."),
    ("Delta", "Δ", "Largest encryption error."),
    ("q", "q", "The prime modulus. All arithmetic wraps around at it."),
)
_DISCLOSURES = {"exact": "Exact", "blurred": "Blurred"}
_TIMED_UNASKED_BYTES = 400 << 20


def boxes(scenario: Scenario) -> Any:
    given = scenario.parameters
    fields = [
        ui.field(
            f"parameters.{name}", symbol, getattr(given, name), meaning, kind=f"symbol for-{name}"
        )
        for name, symbol, meaning in _BOXES
    ]
    disclosure = given.disclosure or "exact"
    meaning = "How the residue is shown."
    fields.append(
        ui.choice("parameters.disclosure", "Disclosure", _DISCLOSURES, disclosure, meaning)
    )
    if disclosure == "blurred":
        meaning = "Largest blur on the residue."
        fields.append(ui.field("parameters.beta", "β", given.beta, meaning, "ε/2", kind="symbol"))
    return ui.box("fields two", *fields)


def tune_form() -> Any:
    form = ui.Form("tune_parameters")
    levels = {bits: f"{bits} bits" for bits in LEVELS}
    return form.around(
        ui.box(
            "row end tune",
            form.choice("level", "Security", levels),
            form.choice("epsilon", "Threshold", {"keep": "Keep my ε", "propose": "Propose an ε"}),
            form.submit("Tune"),
        ),
        ui.hint("Finds the cheapest parameters that pass, with security by the 2024 table."),
    )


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
    open_points = [
        ui.box("check-foot", ui.badge(c.status), html.P(c.verdict), *_mends(design, c))
        for c in (*report.failed, *report.warnings)
    ]
    return ui.answer(status, words, html.P(f"{tally} {bounds}"), *open_points)


def _mends(design: Design, check: Check) -> list[Any]:
    if check.status == "pass" or check.id not in LABELS:
        return []
    if check.id != "q_prime":
        return [ui.button(LABELS[check.id], "mend", check=check.id)]
    return [
        ui.button(f"q = {text}", "change", changes={"parameters.q": text})
        for text in map(as_power, nearest_primes(design.settings.lwe.q))
    ]


def checks(scenario: Scenario) -> tuple[Any, list[Any]]:
    design = design_of(scenario)
    report = run_checks(design)
    return verdict(design, report), [_check(design, check) for check in report.checks]


def _check(design: Design, check: Check) -> Any:
    margin = None
    if check.margin_bits is not None:
        spare = "to spare" if check.margin_bits >= 0 else "short"
        margin = html.Span(f"{abs(check.margin_bits):.1f} bits {spare}", className="margin")
    # Markdown keeps its first typesetting, so a changed line needs a new element.
    formulas = [
        html.Div(dcc.Markdown(rf"$\displaystyle {line}$", mathjax=True), key=line)
        for line in check.formula
    ]
    return html.Article(
        [
            ui.box("check-head", ui.badge(check.status), html.H3(check.title), margin),
            html.P(check.verdict),
            ui.box("formula", *formulas) if formulas else None,
            ui.box(
                "check-foot", ui.hint(f"If it fails: {check.consequence}"), *_mends(design, check)
            ),
        ],
        className=f"check is-{check.status}",
        id=f"check-{check.id}",
    )


def symbols(scenario: Scenario) -> Any:
    design = design_of(scenario)
    rows = [
        *design.symbols(),
        ("δ₀", design.residue_rounding, "the residue's rounding alone"),
        ("n_r", design.public.n_r, "the residue's channels"),
        ("T", scenario.steps, "the run's steps"),
        ("σ", float(design.beta) / 6, "the blur's spread, β/6"),
    ]
    cells = [
        ([name, html.Sub(below)] if below else name, short(value), meaning)
        for symbol, value, meaning in rows
        for name, _, below in [symbol.partition("_")]
    ]
    return ui.table("The symbols", ("Symbol", "Value", "Meaning"), cells)


def pictures(scenario: Scenario) -> Any:
    design = design_of(scenario)
    settings = design.settings
    return ui.box(
        "halves even pictures",
        ui.card(
            "How the bits of q are spent",
            ui.graph(figures.bits_figure(design), "The bits of q against the security ceiling"),
            note=f"The ceilings are for 128-bit security at N = {settings.lwe.N}.",
        ),
        ui.card(
            "Which scales pass",
            ui.graph(figures.region_figure(design), "The feasible scales", "region", "clickable"),
            note="Click a point to take it. “Fits” supposes L at its bound.",
        ),
        ui.card(
            "The error budget",
            ui.graph(figures.budget_figure(design), "The error budget"),
            note=design.allowance().remark,
        ),
    )


def cost(scenario: Scenario, asked: bool) -> Any:
    public = design_of(scenario).public
    inward, outward = packet_sizes(public)
    sizes = {
        "Packet to the server": size_in_bytes(inward),
        "State to the key holder": size_in_bytes(outward),
        "Server memory": size_in_bytes(public.state_bytes),
    }
    timing = ui.command("Measure the step time", "set", store="timing-asked", value=True)
    if asked or public.state_bytes <= _TIMED_UNASKED_BYTES:
        timing = ui.job("timing", "timing-job", delay=700)
    return [ui.pairs(sizes), timing]


def step_time(seconds: list[float], Ts: float) -> Any:
    total = sum(seconds)
    share = f"{short(100 * total / Ts, 2)}% of the {duration(Ts)} sampling period"
    verdict = "fast enough for real time" if total < Ts else "too slow for real time"
    text = f"{duration(total)} a step on this machine: {share}, so {verdict}."
    return ui.callout("pass" if total < Ts else "warn", html.P(text))
