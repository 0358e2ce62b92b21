"""The parts that pages are made of."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from dash import ClientsideFunction, clientside_callback, dcc, html
from dash.development.base_component import Component

from encobs.web.plotting.theme import CONFIG, Figure

Id = str | dict[str, Any]
STATUS_WORDS = {"pass": "Holds", "warn": "Caution", "fail": "Fails"}
PARTIES = {
    "plant": ("Plant", "plant"),
    "network": ("Server", "server"),
    "keyholder": ("Key holder", "key"),
}

# A number with its exponent, its range's other end and its unit.
_RANGE, _UNIT = r"e?[-–]\d[\d.,]{0,20}", r" (?:[cmµ]?[msVAB]|[kMG]B|h|min|ft|rad|steps?)\b"
_QUANTITY = re.compile(rf"((?<![\w.])\d[\d.,^]{{0,20}}(?:{_RANGE}(?:{_UNIT})?|{_UNIT}))")


def unbroken(text: Any) -> Any:
    """So that no line ends within a quantity."""
    if isinstance(text, html.P) and isinstance(words := vars(text).get("children"), str):
        return html.P(**text.to_plotly_json()["props"] | {"children": unbroken(words)})
    parts = _QUANTITY.split(text) if isinstance(text, str) else []
    if len(parts) < 2:
        return text
    return [html.Span(part, className="whole") if i % 2 else part for i, part in enumerate(parts)]


def attributes(**values: object) -> dict[str, Any]:
    """`aria_label=…` becomes `aria-label="…"`; None is left out."""
    return {
        name.replace("_", "-"): value if isinstance(value, str) else json.dumps(value)
        for name, value in values.items()
        if value is not None
    }


def in_browser(function: str, *dependencies: Any, **options: Any) -> None:
    """A callback that is one of `assets/js`, such as `player.load`."""
    clientside_callback(ClientsideFunction(*function.split(".")), *dependencies, **options)


def box(kind: str, *children: Any, **more: Any) -> Component:
    return html.Div([child for child in children if child is not None], className=kind, **more)


def icon(name: str) -> Component:
    return html.Span(className=f"icon icon-{name}", **attributes(aria_hidden="true"))


def page(title: str, lede: Any, *children: Any, step: int | None = None) -> Component:
    eyebrow = html.P(f"Step {step} of 4", className="eyebrow") if step else None
    head = box("page-head", eyebrow, html.H1(title), html.P(lede))
    return box("page", head, *children, id=f"page-{title.lower().replace(' ', '-')}")


def next_step(title: str, path: str) -> Component:
    return box("next-step", dcc.Link([title, icon("next")], href=path, className="button primary"))


def card(
    title: Any, *children: Any, note: str = "", tools: Any = None, kind: str = ""
) -> Component:
    head = box("card-head", html.H2(title), box("row", tools) if tools is not None else None)
    parts = [head, hint(note) if note else None, *children]
    return html.Section([part for part in parts if part is not None], className=f"card {kind}")


def folded(title: str, *children: Any) -> Component:
    body = box("stack", *children)
    return html.Details([html.Summary(html.H2(title)), body], className="card")


def hint(text: Any) -> Component:
    return html.P(unbroken(text), className="hint")


def answer(status: str, headline: str, *details: Any) -> Component:
    """The page's answer, in plain words."""
    text = box("answer-text", html.H2(headline), *map(unbroken, details))
    return html.Section([icon(status), text], className=f"answer is-{status}")


def callout(status: str, *children: Any) -> Component:
    return box(f"callout is-{status}", icon(status), box("callout-text", *map(unbroken, children)))


def notice(status: str, lead: str, *details: Any) -> Component:
    """A callout that is folded to its first words."""
    parts = [html.Summary([icon(status), html.B(lead)]), html.P(list(details))]
    return html.Details(parts, className=f"notice is-{status}")


def badge(status: str, text: str = "") -> Component:
    return html.Span(
        [icon(status), html.Span(text or STATUS_WORDS[status])], className=f"badge is-{status}"
    )


def party(role: str, *children: Any, tool: Any = None, heading: type[Any] = html.H2) -> Component:
    name, symbol = PARTIES[role]
    head = box("party-head", icon(symbol), heading(name), tool)
    return box(f"party {'untrusted' * (role == 'network')}", head, *children)


def tiles(*entries: tuple[str, Any, str]) -> Component:
    """Each entry is a name, a value, and what it means."""
    return html.Dl(
        [
            html.Div([html.Dt(name), html.Dd([html.B(unbroken(value)), html.Span(meaning)])])
            for name, value, meaning in entries
        ],
        className="tiles",
    )


def pairs(entries: Mapping[str, Any]) -> Component:
    rows = [html.Div([html.Dt(name), html.Dd(value)]) for name, value in entries.items()]
    return html.Dl(rows, className="pairs")


def table(label: str, headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> Component:
    head = html.Thead(html.Tr([html.Th(heading) for heading in headings]))
    body = html.Tbody([html.Tr([html.Td(unbroken(cell)) for cell in row]) for row in rows])
    reachable = attributes(aria_label=label, role="region", tabIndex="0")
    return box("table", html.Table([head, body]), **reachable)


def graph(figure: Figure, label: str, graph_id: Any = None, kind: str = "") -> Component:
    named = {} if graph_id is None else {"id": graph_id}
    style = {"height": figure["layout"]["height"]}
    plot = dcc.Graph(figure=figure, config=CONFIG, style=style, responsive=True, **named)
    return box(f"graph {kind}", plot, **attributes(role="img", aria_label=label))


def _panels(figure: Figure) -> str:
    """A mask that spares the legends between a figure's panels."""
    domains = sorted(
        a["domain"] for name, a in figure["layout"].items() if name.startswith("yaxis")
    )
    stops = (f"#0000 0 {100 * low:.2f}%, #000 0 {100 * high:.2f}%" for low, high in domains)
    return f"linear-gradient(to top, {', '.join(stops)})"


def timed_graph(figure: Figure, label: str, graph_id: Id) -> Component:
    """With a curtain that the replay's script draws across it, within the figure's margins."""
    margin = figure["layout"]["margin"]
    inset = {"top": margin["t"], "right": margin["r"], "bottom": margin["b"], "left": margin["l"]}
    curtain = html.Div(
        html.Div(), className="curtain", style=inset | {"maskImage": _panels(figure)}
    )
    return box("timed", graph(figure, label, graph_id), curtain)


def button(
    label: Any, button_id: Id, kind: str = "", title: str | None = None, key: str = ""
) -> Component:
    """`title` names a button that shows only an icon, and `key` is its shortcut."""
    named = attributes(aria_label=title, title=f"{title} ({key})" if key else title)
    return html.Button(label, id=button_id, className=f"button {kind}", **named)


def _html_id(component_id: Id) -> str:
    if isinstance(component_id, str):
        return component_id
    return json.dumps(component_id, sort_keys=True, separators=(",", ":"))


def labelled(
    label: Any,
    control: Any,
    key: str = "",
    help_text: Any = "",
    kind: str = "",
    may_wait: bool = False,
) -> Component:
    """The message for `key` shows under it. A refused entry that waits there can be discarded."""
    caption = html.Label(label, htmlFor=_html_id(control.id))
    error = html.P(id={"error": key}, className="field-error", role="alert") if key else None
    below = discard(key) if may_wait else None, None if help_text == "" else hint(help_text)
    return box(f"field {kind}", caption, control, error, *below)


def discard(path: str) -> Component:
    """`assets/js/boxes.js` answers it."""
    named = attributes(data_discard=path)
    return html.Button("Discard this entry", className="button link discard", **named)


def note(key: str) -> Component:
    """Words that follow the scenario; see `edits.boxes.notes`."""
    return html.Span(id={"note": key})


def when(condition: str, *children: Any, at: str = "") -> Component:
    """Shown while the condition holds; see `edits.boxes.conditions`. `at` tells twins apart."""
    return box("contents", *children, id={"when": condition, "at": at}, hidden=True)


def messages(place: str) -> Component:
    """Where an `@edit(at=place)` answers."""
    return box(
        "messages",
        html.P(id={"error": place}, className="form-error", role="alert"),
        html.P(id={"note": place}, className="form-note", role="status"),
    )


def field(
    path: str, label: Any, help_text: Any = "", placeholder: str = "", kind: str = ""
) -> Component:
    """A box that shows a field of the scenario, and edits it as the user types."""
    control = dcc.Input(id={"field": path}, placeholder=placeholder, spellCheck=False)
    return labelled(label, control, path, help_text, kind, may_wait=True)


def dropdown(
    control_id: Id, options: Mapping[Any, str], value: Any = None, **more: Any
) -> Component:
    entries = [{"label": text, "value": option} for option, text in options.items()]
    settings: dict[str, Any] = {
        "clearable": False,
        "searchable": len(entries) > 15,
        "placeholder": "Choose…",
    } | more
    return dcc.Dropdown(entries, value, id=control_id, maxHeight=320, **settings)


def numbered_dropdown(control_id: Id) -> Component:
    """At 0, with its options still to come. Dash would clear a value that is none of them."""
    return dropdown(control_id, {0: "…"}, 0)


def choice(path: str, label: str, options: Mapping[str, str], help_text: Any = "") -> Component:
    """The same as a `field`, from a list."""
    control = dropdown({"field": path}, options, placeholder="")
    return labelled(label, control, path, help_text, may_wait=True)


def entry(
    entry_id: str,
    label: Any,
    value: object = "",
    help_text: str = "",
    placeholder: str = "",
    **more: Any,
) -> Component:
    """A box whose text goes to a button's callback."""
    control = dcc.Input(str(value), id=entry_id, placeholder=placeholder, spellCheck=False, **more)
    return labelled(label, control, entry_id, help_text)


def switch(switch_id: str, options: Mapping[str, str], label: str) -> Component:
    """Callbacks read its `value`. Dash's own radio items have no name for a screen reader, so they
    are hidden behind buttons."""
    first = next(iter(options))
    buttons = [
        html.Button(
            text,
            id={"switch": switch_id, "option": option},
            **attributes(aria_pressed=str(option == first).lower()),
        )
        for option, text in options.items()
    ]
    held = html.Div(dcc.RadioItems(list(options), first, id=switch_id), hidden=True)
    return box("switch", *buttons, held, **attributes(role="group", aria_label=label))


def positions(key: str, options: Mapping[str, Any], label: str, kind: str = "") -> Component:
    """A switch whose buttons are `{key: option}`, and whose position a callback sets."""
    buttons = [html.Button(text, id={key: option}) for option, text in options.items()]
    return box(f"switch {kind}", *buttons, **attributes(role="group", aria_label=label))


def pressed(options: Iterable[str], current: str | None) -> list[str]:
    """Their `aria-pressed`."""
    return [str(option == current).lower() for option in options]


def drop_zone(upload_id: str, label: str, help_text: Any, multiple: bool = False) -> Component:
    parts = [icon("upload"), html.B(label), html.Span(help_text, className="hint")]
    return dcc.Upload(html.Button(parts, className="drop-zone"), id=upload_id, multiple=multiple)
