"""YAML, as plain mappings, lists and text. No tag builds an object."""

import re
from typing import Any

from encobs.common.errors import InputError, excerpt
from encobs.common.limits import MODEL_CELLS, NESTING
from encobs.readers.common.variables import Variables

_MATRIX_KEY = re.compile(
    r"^ *(?:A|num|numerator): *(?:\[|[\"']\[|!|\n *(?:-(?: |$)|\[))", re.MULTILINE
)
_NOTHING = ("", "~", "null")


def is_yaml(name: str, text: str) -> bool:
    return name.lower().endswith((".yaml", ".yml")) or bool(_MATRIX_KEY.search(text))


def read_yaml(text: str) -> Variables:
    """Numbers stay text for our own reader, since YAML 1.1 takes 1e-3 for a word and 010 for 8."""
    import yaml

    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    text = text.removeprefix("%YAML:1.0")  # as OpenCV writes it
    try:
        depth = 0
        for count, event in enumerate(yaml.parse(text, loader)):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > NESTING or count > MODEL_CELLS:
                raise InputError("The YAML holds too much, or is nested too deeply.")
        document = _plain(yaml.compose(text, loader), [MODEL_CELLS], 0)
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None)
        place = f" at line {mark.line + 1}" if mark else ""
        raise InputError(
            f"Not valid YAML{place}: {problem or 'it holds a stray character'}."
        ) from None
    if not isinstance(document, dict):
        raise InputError("The YAML does not name its matrices. Give it the keys A, B and C.")
    return document


def _plain(node: Any, left: list[int], depth: int) -> object:
    """An alias can repeat a node, or hold itself, so the count starts anew."""
    left[0] -= 1
    if left[0] < 0 or depth > NESTING:
        raise InputError("The YAML holds too much, or is nested too deeply.")
    if node is None or node.id == "scalar":
        return None if node is None or node.value in _NOTHING else node.value
    if node.id == "sequence":
        return [_plain(item, left, depth + 1) for item in node.value]
    fields: Variables = {}
    for key, value in node.value:
        if (name := str(_plain(key, left, depth + 1))) in fields:
            raise InputError(f"The key {excerpt(name)} appears twice in one YAML mapping.")
        fields[name] = _plain(value, left, depth + 1)
    return _rows_of_data(fields) or fields


def _rows_of_data(fields: dict[str, Any]) -> list[Any] | None:
    """ROS and OpenCV write a matrix as `rows`, `cols` and `data`."""
    columns, data = str(fields.get("cols"))[:4], fields.get("data")
    if not (columns.isascii() and columns.isdigit() and int(columns) and isinstance(data, list)):
        return None
    return [data[start : start + int(columns)] for start in range(0, len(data), int(columns))]
