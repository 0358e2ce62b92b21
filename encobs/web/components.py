"""The parts that pages are made of. `assets/js` gives the `data-` attributes their behaviour."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from encobs.web.figures.theme import CONFIG, Figure
from encobs.web.forms import to_text

STATUS_WORDS = {"pass": "Holds", "warn": "Caution", "fail": "Fails"}


def attributes(**values: object) -> dict[str, Any]:
    """`data_args={…}` becomes `data-args="{…}"`; None is left out."""
    return {
        name.replace("_", "-"): value if isinstance(value, str) else json.dumps(value)
        for name, value in values.items()
        if value is not None
    }


def box(kind: str, *children: Any, **more: Any) -> Component:
    return html.Div([child for child in children if child is not None], className=kind, **more)


def icon(name: str) -> Component:
    return html.Span(className=f"icon icon-{name}", **attributes(aria_hidden="true"))


def page(title: str, lede: str, *children: Any, step: int | None = None) -> Component:
    eyebrow = html.P(f"Step {step} of 4", className="eyebrow") if step else None
    return box("page", box("page-head", eyebrow, html.H1(title), html.P(lede)), *children)


def next_step(title: str, path: str) -> Component:
    return box("next-step", dcc.Link([title, icon("next")], href=path, className="button primary"))


def card(
    title: str, *children: Any, note: str = "", tools: Any = None, kind: str = ""
) -> Component:
    head = box("card-head", html.H2(title), box("row", tools) if tools is not None else None)
    parts = [head, hint(note) if note else None, *children]
    return html.Section([part for part in parts if part is not None], className=f"card {kind}")


def folded(title: str, *children: Any) -> Component:
    body = box("stack", *children)
    return html.Details([html.Summary(html.H2(title)), body], className="card")


def hint(text: Any) -> Component:
    return html.P(text, className="hint")


def answer(status: str, headline: str, *details: Any) -> Component:
    """The page's answer, in plain words."""
    text = box("answer-text", html.H2(headline), *details)
    return html.Section([icon(status), text], className=f"answer is-{status}")


def callout(status: str, *children: Any) -> Component:
    return box(f"callout is-{status}", icon(status), box("callout-text", *children))


def badge(status: str, text: str = "") -> Component:
    return html.Span([icon(status), text or STATUS_WORDS[status]], className=f"badge is-{status}")


def tiles(*entries: tuple[str, Any, str]) -> Component:
    """Each entry is a name, a value, and what it means."""
    return html.Dl(
        [
            html.Div([html.Dt(name), html.Dd([html.B(value), html.Span(meaning)])])
            for name, value, meaning in entries
        ],
        className="tiles",
    )


def pairs(entries: Mapping[str, Any]) -> Component:
    rows = [html.Div([html.Dt(name), html.Dd(value)]) for name, value in entries.items()]
    return html.Dl(rows, className="pairs")


def table(label: str, headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> Component:
    head = html.Thead(html.Tr([html.Th(heading) for heading in headings]))
    body = html.Tbody([html.Tr([html.Td(cell) for cell in row]) for row in rows])
    reachable = attributes(aria_label=label, role="region", tabIndex="0")
    return box("table", html.Table([head, body]), **reachable)


def graph(figure: Figure, label: str, graph_id: Any = None, kind: str = "") -> Component:
    named = {} if graph_id is None else {"id": graph_id}
    style = {"height": figure["layout"]["height"]}
    plot = dcc.Graph(figure=figure, config=CONFIG, style=style, responsive=True, **named)
    return box(f"graph {kind}", plot, **attributes(role="img", aria_label=label))


def button(
    label: Any, action: str | None = None, kind: str = "", goto: str | None = None, **args: Any
) -> Component:
    behaviour = attributes(data_action=action, data_args=args or None, data_goto=goto)
    return html.Button(label, className=f"button {kind}", **behaviour)


def command(
    label: Any, name: str, kind: str = "", title: str | None = None, **args: Any
) -> Component:
    """A button that the browser handles by itself."""
    behaviour = attributes(data_command=name, data_args=args or None, aria_label=title, title=title)
    return html.Button(label, className=f"button {kind}", **behaviour)


def widget(name: str, kind: str = "", /, **props: Any) -> Component:
    """An empty box that a script fills."""
    return html.Div(className=f"{name} {kind}", **attributes(data_widget=name, data_props=props))


def job(kind: str, store: str, **props: Any) -> Component:
    """Follows a job while it is on the page, and keeps its status in `store`."""
    return widget("job", job=kind, store=store, **props)


def _element_id(key: str) -> str:
    return "field-" + re.sub(r"\W+", "-", key).strip("-")


def labelled(label: Any, control: Component, key: str, help_text: Any, **data: Any) -> Component:
    error = html.P(className="field-error", id=f"{_element_id(key)}-error", role="alert")
    caption = html.Label(label, htmlFor=_element_id(key))
    kind = "field " + data.pop("kind", "")
    return box(
        kind, caption, control, error, hint(help_text) if help_text else None, **attributes(**data)
    )


def _text_box(key: str, value: object, placeholder: str) -> Component:
    return dcc.Input(
        id=_element_id(key),
        value=to_text(value),
        placeholder=placeholder,
        spellCheck=False,
        debounce=True,
    )


def _select(key: str, options: Mapping[Any, str], value: object) -> Component:
    choices = [
        html.Option(text, value=str(option), selected=str(option) == str(value))
        for option, text in options.items()
    ]
    return html.Select(choices, id=_element_id(key))


def field(
    path: str, label: Any, value: object, help_text: Any = "", placeholder: str = "", **data: Any
) -> Component:
    """A box that edits the scenario as the user types. With `data_redraw`, an entry changes other
    boxes too, so it waits for Enter."""
    return labelled(
        label, _text_box(path, value, placeholder), path, help_text, data_path=path, **data
    )


def choice(
    path: str, label: str, options: Mapping[Any, str], value: object, help_text: Any = ""
) -> Component:
    control = _select(path, options, value)
    return labelled(label, control, path, help_text, data_path=path, data_redraw=True)


def view_choice(store: str, label: str, options: Mapping[Any, str], value: object) -> Component:
    """Sets a Dash store, and leaves the scenario alone."""
    return labelled(
        label, _select(store, options, value), store, "", data_store=store, kind="inline"
    )


def switch(store: str, options: Mapping[str, str], label: str) -> Component:
    """Buttons of which one is pressed, and a Dash store that holds its value."""
    first = next(iter(options))
    buttons = [
        html.Button(
            text,
            **attributes(
                data_command="choose",
                data_args={"store": store, "value": value},
                aria_pressed=value == first,
            ),
        )
        for value, text in options.items()
    ]
    group = attributes(role="group", aria_label=label)
    return box("switch", *buttons, dcc.Store(id=store, data=first), **group)


class Form:
    """Boxes whose text goes to an action together, when its button is pressed."""

    def __init__(self, action: str, **args: Any) -> None:
        self._action, self._args = action, args

    def field(
        self, name: str, label: str, value: object = "", help_text: str = "", placeholder: str = ""
    ) -> Component:
        key = f"{self._action}-{name}"
        return labelled(label, _text_box(key, value, placeholder), key, help_text, data_name=name)

    def choice(
        self, name: str, label: str, options: Mapping[Any, str], value: object = ""
    ) -> Component:
        key = f"{self._action}-{name}"
        return labelled(label, _select(key, options, value), key, "", data_name=name)

    def drop_zone(self, label: str, help_text: str, multiple: bool = False) -> Component:
        parts = [icon("upload"), html.B(label), html.Span(help_text, className="hint")]
        return html.Button(parts, className="drop-zone", **attributes(data_upload=multiple))

    def submit(self, label: Any, kind: str = "primary") -> Component:
        return command(label, "submit", kind)

    def around(self, *children: Any) -> Component:
        error = html.Div(className="form-error", role="alert")
        return box(
            "stack", *children, error, **attributes(data_form=self._action, data_args=self._args)
        )
