"""The statements of a MATLAB script, or of what MATLAB, Octave or NumPy has printed."""

import re
from collections.abc import Iterator
from typing import Any

from encobs.common.errors import InputError
from encobs.readers.common.matrix import parse_matrix
from encobs.readers.common.numerals import plain_characters
from encobs.readers.models.scripts import algebra
from encobs.readers.models.scripts.matlab_expressions import STRING, Parser
from encobs.readers.models.scripts.matlab_functions import operate, settled, with_entries
from encobs.readers.models.scripts.terms import Unworkable, spend
from encobs.readers.models.scripts.workspace import IN_A_BLOCK, Path, Workspace

_NAME = r"[^\W\d][\w.]{0,200}"
_HAS_ASSIGNMENT = re.compile(
    rf"(?:^|;)[ \t]*(?:\[?{_NAME}, ?){{0,9}}{_NAME}\]?[ \t]*=(?![ \t]*[,;])", re.MULTILINE
)
_COMMENT = re.compile(rf"({STRING})|[%#].*")
_TOKEN = re.compile(
    rf"{STRING}|\.\.\..*\n|[\[\](){{}};\n]|,(?= ?(?:{_NAME} ?[=(]|end\b|else\b|\[{_NAME}))"
)
_ASSIGNMENT = re.compile(rf"({_NAME}) ?(\([^=]{{1,300}}\))? ?([-+*/]?)=(?!=)(.*)", re.DOTALL)
_SEVERAL = re.compile(r"\[([\w.~, ]{1,300})\] ?=(?!=)(.*)", re.DOTALL)
_EQUALS = re.compile(r"(?<![=<>~!])=(?!=)|\+\+|--$")
# Nothing, as in printed output, or a first row without brackets.
_OPEN_ENDED = re.compile(r"|[\d.eE+/-]+[, \t]\s*[+-]?[\d.][\d\s.,;eE+/-]*")
_SAMPLE_TIME = re.compile(r"Sampl(?:e|ing) time: (\S+)(?: (?:s|seconds))?")
_KIND_OF_TIME = re.compile(r"(Continuous|Discrete)-time .*model\.")
_OPENS = re.compile(r"(?:if|for|parfor|while|switch|try|do|unwind_protect|function)\b(?! ?=)")
_CLOSES = re.compile(r"(?:end(?:if|for|while|switch|function|_\w+)?|until\b.*)[ ,;]*")
_CLEAR = re.compile(r"clear(?:vars)?((?: [\w-]+)*)")
_LOAD = re.compile(r"(?:load|run|source|eval|evalin|assignin)\b(?! ?=)")

Statement = tuple[int, str]  # its first line, and its text


def is_script(text: str) -> bool:
    uncommented = _COMMENT.sub("", text).replace("\xa0", " ")
    return bool(_HAS_ASSIGNMENT.search(re.sub(r"(?i)^\"?sep=.*", "", uncommented)))


def read_matlab(text: str, workspace: Workspace, is_pasted: bool) -> None:
    """Pasted text may hold a matrix in any spelling, so it is first read as one."""
    blocks: list[str] = []  # the loops, branches and functions that are open
    for number, (line, source) in enumerate(_with_rows(_statements(_without_comments(text)))):
        opening = _OPENS.match(source)
        if _CLOSES.fullmatch(source):
            del blocks[-1:]
        elif opening and opening[0] == "function":
            blocks += ["function"] * (number > 0)  # a function file's own body is the script
        elif "function" in blocks:
            blocks += [opening[0]] if opening else []
        elif source == "return" and not blocks:
            break
        else:
            blocks += [opening[0]] if opening else []
            workspace.loads += [line] * bool(_LOAD.match(source))
            with workspace.statement(line, source, _targets(source)):
                if blocks:
                    raise Unworkable(IN_A_BLOCK)
                _follow(source, workspace, is_pasted)


def _without_comments(text: str) -> str:
    lines, depth = [], 0
    text = re.sub(r"(?<!\d)\xa0|\xa0(?!\d{3})", " ", text)  # between digits it may group them
    for line in plain_characters(text).split("\n"):
        depth += line.strip() in ("%{", "#{")
        lines.append("" if depth else line)
        depth -= bool(depth) and line.strip() in ("%}", "#}")
    return re.sub(" +", " ", _COMMENT.sub(lambda match: match[1] or "", "\n".join(lines)))


def _statements(text: str) -> Iterator[Statement]:
    brackets: list[str] = []
    start, line = 0, 1
    for token in _TOKEN.finditer(text):
        mark = token[0]
        if mark in "[({":
            brackets.append(mark)
        elif mark in "])}":
            del brackets[-1:]
        elif mark in ";,\n" and (not brackets or (mark == "\n" and brackets == ["("])):
            source, start = text[start : token.end()], token.end()
            yield line, source
            line, brackets = line + source.count("\n"), []
    yield line, text[start:]


def _with_rows(statements: Iterator[Statement]) -> Iterator[Statement]:
    """A printed value has no brackets, and runs on until the next name."""
    first = 0
    parts: list[str] = []
    for line, statement in statements:
        source = _as_code(statement.strip().removeprefix(">> ").rstrip(";, "))
        if parts and not _EQUALS.search(source):
            parts.append("" if statement.startswith(">>") else statement)
            continue
        if parts:
            yield first, "".join(parts)
        match = _ASSIGNMENT.fullmatch(source)
        if match and _OPEN_ENDED.fullmatch(match[4].strip()):
            first, parts = line, [statement.strip().removeprefix(">> ") + "\n"]
        else:
            parts = []
            yield from [(line, source)] if source else []
    if parts:
        yield first, "".join(parts)


def _as_code(line: str) -> str:
    """The last lines of a printed model."""
    if match := _SAMPLE_TIME.fullmatch(line):
        return f"Ts = {'-1' if match[1] == 'unspecified' else match[1]}"
    if line.startswith(("Sample time:", "Sampling time:")):
        return f"Ts = {line}"
    match = _KIND_OF_TIME.fullmatch(line)
    return f"time = '{match[1]}'" if match else line


def _targets(source: str) -> Iterator[Path]:
    """Whatever the statement may assign to."""
    source = re.sub(STRING, "''", source)
    for sign in _EQUALS.finditer(source):
        spend(300)
        before = source[max(sign.start() - 300, 0) : sign.start()].rpartition("\n")[2]
        for _ in range(4):  # indices, from the innermost out
            before = re.sub(r"(?<=\w) ?(?:\([^()]*\)|\{[^{}]*\}|\[[^\[\]]*\])", "", before)
        names = re.findall(_NAME, before.rpartition("[")[2] if "]" in before else before)
        is_list = "]" in before or ("," in before and not _OPENS.match(source))
        yield from (name.rstrip(".").split(".") for name in (names if is_list else names[-1:]))


def _follow(source: str, workspace: Workspace, is_pasted: bool) -> None:
    if match := _CLEAR.fullmatch(source):
        names = match[1].split()
        if not any(name.startswith("-") and name != "-all" for name in names):
            workspace.clear(None if names in ([], ["all"], ["-all"], ["variables"]) else names)
    elif match := _SEVERAL.fullmatch(source):
        names, values = match[1].replace(",", " ").split(), Parser(match[2], workspace).results()
        if match[2].strip().startswith("size"):
            values = tuple(values[0].flat)
        for name, value in zip(names, values[: len(names)], strict=True):
            workspace.assign(name.split("."), value)
    elif match := _ASSIGNMENT.fullmatch(source):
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
