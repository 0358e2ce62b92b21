"""The live page's banner, its parties, and its rolling plot."""

from typing import Any

import numpy as np
from dash import html

from encobs.common.notation import counted, listed, short
from encobs.deployment.journal import Entry
from encobs.deployment.party import FAULTS, STATUSES
from encobs.scenario.attack import KINDS
from encobs.scenario.model import Scenario
from encobs.web.kit import ui
from encobs.web.pages.live.watch import KEPT_STEPS, Report, Watch
from encobs.web.parts.parties import holding, strip, wire_sizes
from encobs.web.plotting import theme
from encobs.web.plotting.theme import ACCENT, ALARM, ATTACK, NEUTRAL, THIRD, Figure

_CALM = ("normal", "partial", "sealed")


def _away(report: Report) -> str:
    if not report.get("away_names"):
        return ""
    short_of_k = " Too few are left to outvote a lie." * (report["coverage"] == "too_few_for_k")
    return f"Offline: {report['away_names']}.{short_of_k}"


def _verdict(watch: Watch, is_server: bool) -> tuple[str, str, str, str]:
    """Normal needs both parties to say so, just now."""
    reports = {
        role: watch.verdict(role) or {"status": "offline", "alarm": None}
        for role in ("network", "keyholder")[: 2 - is_server]
    }
    if not watch.broker.is_connected:
        return (
            "outside",
            "warn",
            "No verdict",
            f"The broker at {watch.broker.address} {watch.broker.trouble}.",
        )
    away = _away(reports["network"])
    if alarms := [(role, report) for role, report in reports.items() if report["alarm"]]:
        role, report = alarms[0]
        named = (
            f"{'The attack is on' if report['naming'] == 'unique' else 'Suspected:'} "
            f"{report['suspect_names']}."
        )
        who = "Found without the key." if role == "network" else "Only the key holder sees it."
        if report.get("held"):
            before = f", on {report['suspect_names']}" * bool(report["suspect_names"])
            held = f"It sounded before a restart{before}, and stands until quiet readings clear it."
            return "alarm", "bell", "Alarm, held over", f"{held} {away}"
        if report["fault"] == "out_of_range":
            who = f"It may be only that {FAULTS['out_of_range']}."
        return "alarm", "bell", "Alarm", f"{named if report['suspect_names'] else ''} {who} {away}"
    unsure = {role: report for role, report in reports.items() if report["status"] not in _CALM}
    if not unsure:
        whose = "The server finds" if is_server else "Both parties find"
        detail = f"{whose} the residue under its threshold. {away}"
        if unseen := reports["network"]["unseen_names"]:
            whose = "every sensor" if reports["network"]["status"] == "sealed" else unseen
            detail = f"No alarm sounds. Only the key holder watches {whose}. {away}"
        return "normal", "pass", "Normal", detail
    faults = [
        FAULTS.get(report["fault"], report["fault"])
        for report in unsure.values()
        if report.get("fault") and report["status"] != "ended"
    ]
    facts = [
        f"{ui.PARTIES[role][0]}: {STATUSES[report['status']].lower()}."
        for role, report in unsure.items()
    ]
    cause = f" Before that, {faults[0]}." if faults else ""
    word = "No bound" if all(r["status"] == "degraded" for r in unsure.values()) else "No verdict"
    return "outside", "warn", word, f"{' '.join(facts)}{cause} {away}"


def banner(watch: Watch, is_server: bool = False) -> Any:
    kind, symbol, word, detail = _verdict(watch, is_server)
    plant = watch.health("plant")
    clock = f"{plant['step'] * watch.folder.Ts:,.1f} s\nstep {plant['step']:,}" if plant else ""
    text = ui.box("banner-text", html.Strong(word), html.P(detail))
    return ui.box(f"banner is-{kind}", ui.icon(symbol), text, html.P(clock, className="clock"))


def _state_of(health: Report | None) -> Any:
    state = health["status"] if health else "offline"
    return ui.badge("pass" if state in (*_CALM, "alarm", "running") else "warn", STATUSES[state])


def _faults(health: Report | None) -> Any:
    """The time is from the reading to this party's verdict."""
    counts = (("faults", "link fault"), ("duplicates", "duplicate"), ("refused", "refused packet"))
    facts = [counted(health[key], noun) for key, noun in counts if health[key]] if health else []
    so_far = f"So far {listed(facts)}." if facts else "No link fault." if health else "–"
    if health and (fault := FAULTS.get(health.get("last_fault", ""))):
        so_far += f" The last: {fault}."
    if health and health.get("latency_ms") and health["index"]:
        so_far = f"Verdict {health['latency_ms']:.1f} ms after the reading. {so_far}"
    return ui.hint(so_far)


def _state_read_by(watch: Watch, sensor: int) -> int:
    return int(np.abs(watch.folder.system.C[sensor]).argmax())


def _units(watch: Watch, sensor: int, state: int) -> tuple[str, str]:
    """A folder holds none."""
    plant = watch.scenario and watch.scenario.plant
    return (plant.units_of_sensors[sensor], plant.units_of_states[state]) if plant else ("", "")


def _holdings(watch: Watch, sensor: int) -> list[dict[str, str]]:
    """All of the one packet that the server last told of."""
    health = watch.health("network") or {}
    step, state = health.get("step") or 0, _state_read_by(watch, sensor)
    name, entries = watch.folder.sensors[sensor], health.get("ciphertexts", "").split()
    read, judged = watch.row("readings", step - 1), watch.row("network", step)
    estimated = watch.row("estimates", step) or watch.row("estimates", step - 1)
    units = _units(watch, sensor, state)

    def value(row: Report, key: str, unit: str) -> str:
        number = row.get(key)
        return f"{short(number, 4)} {unit}" if isinstance(number, int | float) else "–"

    def against(row: Report, key: str) -> str:
        size, limit = row.get(key), row.get("threshold")
        if not (isinstance(size, float) and isinstance(limit, float)):
            return "–"
        return f"{short(size)} {'>' if size > limit else '≤'} {short(limit)}"

    estimate = value(estimated, f"estimate_{state + 1}", units[1])
    return [
        {
            name: value(read, f"reading_{sensor + 1}", units[0]),
            "its true value": value(read, f"true_reading_{sensor + 1}", units[0]),
        },
        {
            f"{name}, encrypted": entries[sensor] if entries else "–",
            "residue and threshold": against(judged, "residue"),
        },
        {
            f"{watch.folder.states[state]}, decrypted": estimate,
            "its own residue": against(estimated, "keyholder_residue"),
        },
    ]


def parties(watch: Watch, sensor: int) -> Any:
    healths = [watch.health(role) for role in ui.PARTIES]
    contents = [
        ui.box("contents", holding("\n".join(held), "\n".join(held.values())), _faults(health))
        for held, health in zip(_holdings(watch, sensor), healths, strict=True)
    ]
    return strip(contents, wire_sizes(watch.folder.public), [*map(_state_of, healths)])


def _note(entry: Entry) -> str:
    naming, names = entry.named
    lead = "Alarm" if entry.is_alarm else "No verdict"
    lead += f": {'' if naming == 'unique' else 'probably '}{' or '.join(names)}" * bool(names)
    return lead + f" ({'; '.join(entry.reasons)})" * bool(entry.reasons)


def events(watch: Watch) -> Any:
    """The newest come first. One that both parties tell alike is listed once."""
    rows: dict[tuple[str, str, str, str], list[str]] = {}
    for role, journal in watch.journals.items():
        for entry in list(journal.entries):
            end = "now" if entry is journal.open else entry.end[11:19]
            step = "–" if entry.start_step is None else f"{entry.start_step:,}"
            rows.setdefault((entry.start[:19], end, step, _note(entry)), []).append(role)
    if not rows:
        return ui.hint("None since this page's server started.")
    cells = [
        (*row, "Both" if len(set(roles)) > 1 else ui.PARTIES[roles[0]][0])
        for row, roles in sorted(rows.items(), reverse=True)
    ]
    return ui.table("The events", ("From (UTC)", "To", "From step", "What", "Party"), cells)


def own_attacks(scenario: Scenario) -> Any:
    Ts, names = scenario.plant.Ts, scenario.plant.sensors
    attacks = [
        f"{KINDS[a.kind].title.lower()} on {listed([names[i] for i in a.columns], 3)} "
        f"from {short(a.start * Ts)} s to {short(a.stop * Ts)} s"
        for _, a in scenario.active_attacks
        if a.via == "sensor"
    ]
    return ui.hint(f"The scenario's own attacks: {listed(attacks, 4)}.") if attacks else None


def figure(watch: Watch, sensor: int, is_server: bool = False) -> Figure:
    """Of parties elsewhere, it has only what they publish."""
    folder, plant = watch.folder, watch.scenario and watch.scenario.plant
    seen = ("network",) if is_server else watch.rows
    rows = {name: list(kept) * (name in seen) for name, kept in watch.rows.items()}
    has_estimates = watch.has_estimates and not is_server
    last = max((kept[-1]["step"] for kept in rows.values() if kept), default=0)
    steps = np.arange(max(last - KEPT_STEPS + 1, 0), max(last + 1, KEPT_STEPS // 3))
    by_step = {name: {row["step"]: row for row in kept} for name, kept in rows.items()}

    def series(source: str, key: str) -> np.ndarray:
        """A step with no word leaves a gap."""
        values = (by_step[source].get(step, {}).get(key) for step in steps.tolist())
        return np.array(
            [value if isinstance(value, int | float) else np.nan for value in values], float
        )

    state = _state_read_by(watch, sensor)
    residue, threshold = series("network", "residue"), series("network", "threshold")
    alarm = series("network", "alarm")
    if folder.public.view and has_estimates:
        own = ("keyholder_residue", "threshold", "keyholder_alarm")
        residue, threshold, alarm = (series("estimates", name) for name in own)
    reading, true = (
        series("readings", f"{name}_{sensor + 1}") for name in ("reading", "true_reading")
    )

    def line(panel: int, values: np.ndarray, name: str, colour: str, **style: Any) -> Any:
        return theme.line(
            steps * folder.Ts, values, name, colour, yaxis=theme.panel(panel), **style
        )

    lie = np.where(series("readings", f"attack_{sensor + 1}") != 0, reading, np.nan)
    dots: dict[str, Any] = {"mode": "markers", "marker": {"size": 5, "color": ALARM}}
    data = [
        line(1, lie, "falsified", ATTACK, width=2.6),
        line(1, true, "true", ACCENT, width=1.6),
        line(1, np.where(np.isnan(reading), true, np.nan), "missing", NEUTRAL, **theme.CROSSES),
        line(
            2, series("readings", f"state_{state + 1}"), "true", ACCENT, width=3, showlegend=False
        ),
        line(2, series("estimates", f"estimate_{state + 1}"), "estimate", THIRD, width=1.5),
        line(3, np.maximum(residue, 1e-4 * threshold), "residue", theme.SECOND),
        line(3, threshold, "threshold", NEUTRAL, dash="dash", width=1.6),
        line(
            3,
            np.where((alarm == 1) & (series("network", "held") != 1), residue, np.nan),
            "alarm",
            ALARM,
            **dots,
        ),
    ]
    units = _units(watch, sensor, state)
    names = folder.sensors[sensor][:12], folder.states[state][:12]
    shares = [float(plant is not None and not is_server), float(has_estimates), 1.0]
    layout = theme.stacked(
        [*map(theme.on_two_lines, names, units), "residue"], [s or 1e-6 for s in shares]
    )
    for axis, share in zip(("yaxis", "yaxis2"), shares, strict=False):
        layout[axis]["visible"] = bool(share)
    data = [trace for trace in data if np.isfinite(trace["y"]).any() or trace["name"] == "residue"]
    shown = [a for _, a in watch.scenario.lies if sensor in a.columns] if watch.scenario else []
    layout["shapes"] = [
        theme.band(a.start * folder.Ts, a.stop * folder.Ts, ATTACK, 0.12)
        for a in shown
        if not is_server
    ]
    if np.isfinite(threshold).any():
        level = float(np.nanmax(threshold))
        low = min(max(np.nanmin(residue), 1e-4 * level), level / 5) / 1.5
        high = 2 * min(max(np.nanmax(residue), level), 1e3 * level)
        layout["yaxis3"] |= theme.log_ticks(low, high, 4) | {
            "range": np.log10([low, high]).tolist()
        }
    span = [steps[0] * folder.Ts, steps[-1] * folder.Ts]
    return theme.figure(
        data, 400, xaxis=theme.axis("time (s)", anchor="y3", range=span, fixedrange=True), **layout
    )


def injected(kind: str, amplitude: float, unit: str, sensor: str, seconds: float) -> str:
    size = f" of {short(amplitude)} {unit}".rstrip() * (kind not in ("freeze", "dropout"))
    return f"A {kind} attack{size} on {sensor} was started, for {short(seconds)} s of plant time."
