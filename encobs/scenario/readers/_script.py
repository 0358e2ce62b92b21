"""Assignments, as in a MATLAB or Python script or a printed model. Nothing is evaluated."""

import re
from collections.abc import Iterator

from encobs.errors import InputError
from encobs.limits import MODEL_CELLS

from ._budget import Budget
from ._matrix import parse_matrix
from ._numbers import plain_characters
from ._variables import Unreadable, Variables

_HAS_ASSIGNMENT = re.compile(
    r"(?:^|;)[ \t]*(?:\w{1,63}\.)?\w{1,63}[ \t]*=(?![ \t]*[,;])", re.MULTILINE
)
_COMMENT = re.compile(r"(?<![\w\])'.])('[^'\n]{0,200}'|\"[^\"\n]{0,200}\")|[%#].*")
_TOKEN = re.compile(r"\.\.\. ?\n|[\[\](){};\n]|,(?= ?[A-Za-z_][\w.]{0,63} ?[=(])")
_ASSIGNMENT = re.compile(r"([A-Za-z_][\w.]{0,200}) ?=(?!=)(.*)", re.DOTALL)
# A(1, 2) = 3, A *= 2, [A, B] = c2d(A, B, Ts), A, B = ..., or an assignment after `if x:`.
_OTHER_TARGET = re.compile(r"([^=]{1,300})=(?!=)")
# Nothing, as in printed output, or a first row without brackets.
_OPEN_ENDED = re.compile(r"|[\d.eE+/-]+[, \t][\d\s.,;eE+/-]+")
_NAME = re.compile(r"[A-Za-z_][\w.]*")
_STRING = re.compile(r"'([^']*)'|\"([^\"]*)\"")
_SAMPLE_TIME = re.compile(r"Sampl(?:e|ing) time: (\S+)(?: (?:s|seconds))?")
_KIND_OF_TIME = re.compile(r"(Continuous|Discrete)-time .*model\.")

_COMPUTED = Unreadable(
    "The script computes or changes it, and scripts are not run. Run it yourself, then save the "
    "matrices to a .mat or .npz file."
)


def is_script(text: str) -> bool:
    uncommented = _COMMENT.sub("", text)
    return bool(_HAS_ASSIGNMENT.search(re.sub(r"(?i)^\"?sep=.*", "", uncommented)))


def read_script(text: str) -> Variables:
    if text.count("\n") + text.count(";") > MODEL_CELLS:
        raise InputError(f"The script has more than {MODEL_CELLS:,} lines or rows.")
    variables: Variables = {}
    budget = Budget()
    for name, source in _assignments(_without_comments(text)):
        value = _COMPUTED if source is None or name in variables else _value(source)
        budget.spend(500 + getattr(value, "size", 0) * 20)
        variables[name] = value
    return _group_structs(variables)


def _without_comments(text: str) -> str:
    lines, depth = [], 0
    for line in plain_characters(text).split("\n"):
        if line.strip() in ("%{", "#{"):
            depth += 1
        elif depth:
            depth -= line.strip() in ("%}", "#}")
        else:
            lines.append(line)
    return re.sub(" +", " ", _COMMENT.sub(lambda match: match[1] or "", "\n".join(lines)))


def _statements(text: str) -> Iterator[str]:
    depth = start = 0
    for token in _TOKEN.finditer(text):
        if token[0] in "[({":
            depth += 1
        elif token[0] in "])}":
            depth = max(depth - 1, 0)
        elif depth == 0 and token[0] in ";,\n":
            yield text[start : token.end()]
            start = token.end()
    yield text[start:]


def _assignments(text: str) -> Iterator[tuple[str, str | None]]:
    """Each name that is given a value, with the value's text if it is given whole."""
    name = ""  # of a value without brackets, which runs on until the next name
    parts: list[str] = []
    for statement in _statements(text):
        line = statement.strip().removeprefix(">> ")
        found = list(_targets(line))
        if not found and name:
            parts.append("" if statement.startswith(">>") else statement)
        elif found:
            if name:
                yield name, "".join(parts)
            name, source = found[-1]
            if source is not None and _OPEN_ENDED.fullmatch(source.strip()):
                parts = [source + "\n"]
            else:
                name = ""
                yield from found
    if name:
        yield name, "".join(parts)


def _targets(line: str) -> Iterator[tuple[str, str | None]]:
    if match := _ASSIGNMENT.fullmatch(line):
        yield match[1], match[2].removesuffix(",")
    elif match := _SAMPLE_TIME.fullmatch(line):
        yield "Ts", "-1" if match[1] == "unspecified" else match[1]
    elif line.startswith(("Sample time:", "Sampling time:")):
        yield "Ts", None
    elif match := _KIND_OF_TIME.fullmatch(line):
        yield "time", repr(match[1])
    elif (match := _OTHER_TARGET.match(line)) and not line.startswith(("function", "def ")):
        outside_indices = re.sub(r"(?<=\w)(?:\([^)]*\)?|\[[^\]]*\]?)", "", match[1])
        yield from ((name, None) for name in _NAME.findall(outside_indices))


def _value(source: str) -> object:
    bare = source.strip().removesuffix(";").strip()
    if match := _STRING.fullmatch(bare):
        return match[1] or match[2] or ""
    if bare[:1] in ("{", "[") and _STRING.match(bare[1:].lstrip()):
        return [single or double for single, double in _STRING.findall(bare)]
    try:
        return parse_matrix(source)
    except InputError as error:
        return Unreadable(f"{error.reason} Only numbers are read; scripts are not run.")


def _group_structs(flat: Variables) -> Variables:
    """Gather `sys.A`, `sys.B` into a struct `sys`."""
    variables = {name: value for name, value in flat.items() if "." not in name}
    structs: dict[str, Variables] = {}
    for name, value in flat.items():
        if "." in name:
            struct, _, field = name.rpartition(".")
            structs.setdefault(struct, {})[field] = value
    return variables | structs
