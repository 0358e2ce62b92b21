"""Following a MATLAB script: its assignments, its functions and its cases."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from encobs.common.errors import InputError
from encobs.readers.common.matrix import parse_matrix
from encobs.readers.models.scripts import algebra
from encobs.readers.models.scripts.matlab_expressions import STRING, Parser
from encobs.readers.models.scripts.matlab_functions import operate, settled, with_entries
from encobs.readers.models.scripts.matlab_text import (
    ASSIGNMENT,
    EQUALS,
    NAME,
    Statement,
    statements_of,
)
from encobs.readers.models.scripts.terms import Unworkable, spend
from encobs.readers.models.scripts.workspace import IN_A_BLOCK, Path, Workspace

_SEVERAL = re.compile(r"\[([\w.~, ]{1,300})\] ?=(?!=)(.*)", re.DOTALL)
_OPENS = re.compile(r"(?:if|for|parfor|while|switch|try|do|unwind_protect|function)\b(?! ?=)")
_CLOSES = re.compile(r"(?:end(?:if|for|while|switch|function|_\w+)?|until\b.*)[ ,;]*")
_CLEAR = re.compile(r"clear(?:vars)?((?: [\w-]+)*)")
_LOAD = re.compile(r"(?:load|run|source|eval|evalin|assignin)\b(?! ?=)")
_COMMAND = re.compile(
    "cl[cfa]|clear|clearvars|close|figure|hold|[sz]?grid|legend|colorbar|box|shg|drawnow|nexttile"
    "|format|tic|toc|pause|whos?|try|catch|else|otherwise|break|continue|return|do|unwind_\\w+"
)
_SET = re.compile(r"set ?\( ?(\w+) ?,.*", re.DOTALL)
_DECLARES = re.compile(r"(?:syms|global)((?: \w+)+)")
_HEAD = re.compile(r"function ?(\[[\w, ]*\]|\w+) ?= ?(\w+) ?(\([\w~, ]*\))?")
_CASE = re.compile(r"(?:case|otherwise)\b(?! ?=)")
_LABEL = r"""'[^']*'|"[^"]*"|-?\b(?:0|[1-9]\d*)\b"""
_PLAIN_CASE = re.compile(rf"otherwise|case[ ({{]*+(?:(?:{_LABEL})[ ,]*+)++[ )}}]*")
_DEEPEST_CALL = 8

_Function = tuple[re.Match[str], list[Statement]]


def read_matlab(text: str, workspace: Workspace, is_pasted: bool, case: str = "") -> None:
    """Pasted text may hold a matrix in any spelling, so it is first read as one. `case` is the one
    to follow, in a `switch` on a value that is not known."""
    script, functions = _split(statements_of(text))
    calls: list[str] = []

    def call(head: re.Match[str], body: list[Statement], *arguments: Any) -> Any:
        results, name, names = (re.findall(r"[\w~]+", part or "") for part in head.groups())
        if name[0] in calls or len(calls) > _DEEPEST_CALL or len(arguments) > len(names):
            raise Unworkable(f"the call of {name[0]} is not followed")
        local = workspace.for_a_call()
        for argument, value in zip(names, arguments, strict=False):
            local.store([argument], value)
        calls.append(name[0])
        try:
            _run(body, local, is_pasted, case)
        finally:
            calls.pop()
        found = tuple(local.values.get(result) for result in results)
        local.get(results[0])
        return found if len(found) > 1 else found[0]

    workspace.defined |= {head[2]: partial(call, head, body) for head, body in functions}
    _run(script, workspace, is_pasted, case)


def _split(statements: list[Statement]) -> tuple[list[Statement], list[_Function]]:
    """A function file's own body is the script."""
    script: list[Statement] = []
    functions: list[_Function] = []
    body, depth = script, 0
    for number, (line, source) in enumerate(statements):
        opening = _OPENS.match(source)
        if opening and opening[0] == "function":
            body, depth = [] if number else script, 0
            if number and (head := _HEAD.fullmatch(source)):
                functions.append((head, body))
        elif not depth and _CLOSES.fullmatch(source):
            body = script
        else:
            depth += bool(opening) - bool(_CLOSES.fullmatch(source))
            body.append((line, source))
    return script, functions


@dataclass
class _Block:
    """A loop or a branch. Only a `switch` is followed, if it is known which case is meant."""

    subject: object = None
    state: str = "unknown"  # or, of the present case, "taken" or "passed"
    is_done: bool = False


def _run(body: list[Statement], workspace: Workspace, is_pasted: bool, case: str) -> None:
    blocks: list[_Block] = []
    for at, (line, source) in enumerate(body):
        states, opening = {block.state for block in blocks}, _OPENS.match(source)
        if _CLOSES.fullmatch(source):
            del blocks[-1:]
        elif opening and opening[0] == "switch":
            is_live = states <= {"taken"}
            subject = _subject(source, body[at + 1 :], workspace, case) if is_live else None
            blocks.append(_Block(subject, "unknown" if subject is None else "passed"))
        elif blocks and blocks[-1].subject is not None and _CASE.match(source):
            block = blocks[-1]
            is_taken = source == "otherwise" or block.subject in _labels(source)
            block.state = "taken" if is_taken and not block.is_done else "passed"
            block.is_done |= is_taken
        elif "passed" in states:
            blocks += [_Block()] * bool(opening)
        elif source == "return" and "unknown" not in states:
            break
        else:
            blocks += [_Block()] * bool(opening)
            workspace.loads += [line] * _may_set_anything(source, workspace)
            with workspace.statement(line, source, _targets(source)):
                if opening or "unknown" in states:
                    raise Unworkable(IN_A_BLOCK)
                _follow(source, workspace, is_pasted)


def _may_set_anything(source: str, workspace: Workspace) -> bool:
    """A name that stands alone, and is neither a variable nor a command, calls another script."""
    is_known = source in workspace or source in workspace.defined or _COMMAND.fullmatch(source)
    return bool(_LOAD.match(source) or (source.isidentifier() and not is_known))


def _labels(source: str) -> list[str]:
    return [text.strip("'\"") for text in re.findall(_LABEL, source.removeprefix("case"))]


def _subject(source: str, rest: list[Statement], workspace: Workspace, case: str) -> str | None:
    """The label that a `switch` looks for. Its cases must be plain text or whole numbers."""
    labels, depth = [], 0
    for _, text in rest:
        spend(1)
        if (depth := depth + bool(_OPENS.match(text)) - bool(_CLOSES.fullmatch(text))) < 0:
            break
        if not depth and _CASE.match(text):
            if not _PLAIN_CASE.fullmatch(text):
                return None
            labels += _labels(text)
    with suppress(Unworkable, ArithmeticError, LookupError, TypeError, ValueError):
        value = Parser(source.removeprefix("switch").strip(), workspace).results()[0]
        return value if isinstance(value, str) else str(algebra.whole(value))
    workspace.cases += labels
    return case if case in labels else None


def _targets(source: str) -> Iterator[Path]:
    """Whatever the statement may assign to."""
    if match := _SET.fullmatch(source):
        names = re.findall(STRING, source)[:1] * (source.count(",") == 2)
        yield [match[1], *(name[1:-1] for name in names or ["'set'"])]
    if match := _DECLARES.fullmatch(source):
        yield from ([name] for name in match[1].split())
    is_code = source.startswith("eval(")
    source = re.sub("['\"]", " ", source[5:]) if is_code else re.sub(STRING, "''", source)
    for sign in EQUALS.finditer(source):
        spend(300)
        before = source[max(sign.start() - 300, 0) : sign.start()].rpartition("\n")[2]
        for _ in range(4):  # indices, from the innermost out
            before = re.sub(r"(?<=\w) ?(?:\([^()]*\)|\{[^{}]*\}|\[[^\[\]]*\])", "", before)
        names = re.findall(NAME, before.rpartition("[")[2] if "]" in before else before)
        is_list = "]" in before or ("," in before and not _OPENS.match(source))
        yield from (name.rstrip(".").split(".") for name in (names if is_list else names[-1:]))


def _follow(source: str, workspace: Workspace, is_pasted: bool) -> None:
    if match := _CLEAR.fullmatch(source):
        names = match[1].split()
        if not any(name.startswith("-") and name != "-all" for name in names):
            workspace.clear(None if names in ([], ["all"], ["-all"], ["variables"]) else names)
    elif (match := _SET.fullmatch(source)) and match[1] in workspace:
        workspace.store([match[1]], Parser(source, workspace).results()[0])
    elif match := _SEVERAL.fullmatch(source):
        names, values = match[1].replace(",", " ").split(), Parser(match[2], workspace).results()
        if match[2].strip().startswith("size"):
            values = tuple(values[0].flat)
        for name, value in zip(names, values[: len(names)], strict=True):
            if value is None:
                raise Unworkable(f"nothing is returned for {name}")
            workspace.assign(name.split("."), value)
    elif match := ASSIGNMENT.fullmatch(source):
        name, index, symbol, right = match.groups()
        value = _value(right, workspace, is_pasted)
        if symbol:
            value = operate(symbol, Parser(name + (index or ""), workspace).results()[0], value)
        if index:
            is_new = name.partition(".")[0] not in workspace
            old = algebra.filled((0, 0), 0.0) if is_new else Parser(name, workspace).results()[0]
            value = with_entries(old, Parser(index, workspace).indices(old), value)
        workspace.assign(name.split("."), settled(value))
    else:
        raise Unworkable("it is not an assignment that is understood")


def _value(source: str, workspace: Workspace, is_pasted: bool) -> Any:
    if not is_pasted or re.search(r"[^\W\deEdD]", source):
        try:
            return Parser(source.strip(), workspace).results()[0]
        except Unworkable as error:
            try:
                return settled(algebra.array(parse_matrix(source)))
            except InputError:
                raise error from None
    spend(len(source) // 4)
    try:
        literal = parse_matrix(source)
    except InputError as error:
        if "ambiguous" in error.reason or "left out" in error.reason or source.startswith("\n"):
            raise Unworkable(error.reason) from None
        return Parser(source.strip(), workspace).results()[0]
    return settled(algebra.array(literal))
