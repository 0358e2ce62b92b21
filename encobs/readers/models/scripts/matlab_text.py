"""The statements of a MATLAB script, or of what MATLAB, Octave or NumPy has printed."""

import re
from collections.abc import Iterator

from encobs.readers.common.numerals import plain_characters
from encobs.readers.models.scripts.matlab_expressions import STRING

NAME = r"[^\W\d][\w.]{0,200}"
_HAS_ASSIGNMENT = re.compile(
    rf"(?:^|;)[ \t]*(?:\[?{NAME}, ?){{0,9}}{NAME}\]?[ \t]*=(?![ \t]*[,;])", re.MULTILINE
)
_COMMENT = re.compile(rf"({STRING})|[%#].*")
_TOKEN = re.compile(
    rf"{STRING}|\.\.\..*\n|[\[\](){{}};\n]|,(?= ?(?:{NAME} ?[=(]|end\b|else\b|\[{NAME}))"
)
ASSIGNMENT = re.compile(rf"({NAME}) ?(\([^=]{{1,300}}\))? ?([-+*/]?)=(?!=)(.*)", re.DOTALL)
EQUALS = re.compile(r"(?<![=<>~!])=(?!=)|\+\+|--$")
# Nothing, as in printed output, or a first row without brackets.
_OPEN_ENDED = re.compile(r"|[\d.eE+/-]+[, \t]\s*[+-]?[\d.][\d\s.,;eE+/-]*")
_SAMPLE_TIME = re.compile(r"Sampl(?:e|ing) time: (\S+)(?: (?:s|seconds))?")
_KIND_OF_TIME = re.compile(r"(Continuous|Discrete)-time .*model\.")

Statement = tuple[int, str]  # its first line, and its text


def is_script(text: str) -> bool:
    uncommented = _COMMENT.sub("", text).replace("\xa0", " ")
    return bool(_HAS_ASSIGNMENT.search(re.sub(r"(?i)^\"?sep=.*", "", uncommented)))


def statements_of(text: str) -> list[Statement]:
    return list(_with_rows(_statements(_without_comments(text))))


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
        if parts and not EQUALS.search(source):
            parts.append("" if statement.startswith(">>") else statement)
            continue
        if parts:
            yield first, "".join(parts)
        match = ASSIGNMENT.fullmatch(source)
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
