"""Model files: which format each is, and how several make one plant."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PureWindowsPath

from encobs.common import effort
from encobs.common.errors import InputError, excerpt, naming
from encobs.common.limits import MODEL_CELLS, MODEL_CHARACTERS
from encobs.readers.common.apart import HDF5_SIGNATURE, is_binary_table, is_mat, read_mat
from encobs.readers.common.archive import is_zip, open_archive
from encobs.readers.common.cells import cut_block, holds_data
from encobs.readers.common.delimited import Sheet, commas_may_be_decimal, settle_commas, split_cells
from encobs.readers.common.foreign import refuse_foreign
from encobs.readers.common.json_text import parse_json
from encobs.readers.common.matrix import parse_matrix
from encobs.readers.common.names import listed
from encobs.readers.common.npz import NPY_SIGNATURE, is_npz, read_npy, read_npz
from encobs.readers.common.octave import is_octave_text, read_octave
from encobs.readers.common.text import check_file_size, decode_text, strip_code_fence
from encobs.readers.common.variables import Variables
from encobs.readers.common.workbook import is_workbook, read_workbook
from encobs.readers.models.assemble import assemble
from encobs.readers.models.blocks import read_sheets
from encobs.readers.models.market import read_matrix_market
from encobs.readers.models.model import Choice, Model
from encobs.readers.models.notebook import script_of_live_script, script_of_notebook
from encobs.readers.models.scripts.choosing import read_script
from encobs.readers.models.scripts.matlab_text import is_script
from encobs.readers.models.yaml_text import is_yaml, read_yaml

_LABEL_A = re.compile(r'^"?(?:matrix )?A\b', re.IGNORECASE | re.MULTILINE)
_SAVE_AS_V7 = "Save it in MATLAB or Octave with save('plant.mat', 'A', 'B', 'C', '-v7')."


@dataclass(frozen=True)
class _Unnamed:
    """The only matrix of a file that does not name it."""

    value: object


@dataclass(frozen=True)
class _Script:
    """The variables of the model that was chosen in a script."""

    variables: Variables
    notes: list[str]


_Content = Variables | _Unnamed | _Script


def read_model(files: Sequence[tuple[str, bytes]], choice: Choice | None = None) -> Model:
    """Read (name, content) pairs: one model file, or a file each for A, B, C and perhaps D."""
    effort.expect("reading the model", 1.0)  # a short script can ask for much
    choice = choice or Choice()
    if len(files) in (3, 4):
        return _read_separate_files(files)
    if len(files) != 1:
        raise InputError(
            f"Give one model file, or a file each for A, B, C and perhaps D, not {len(files)}."
        )
    content = _read_file(*files[0], choice)
    if isinstance(content, _Unnamed):
        raise InputError(
            "The file does not name its matrices. Put each under a label A, B or C, or give "
            "three files with one matrix each."
        )
    if isinstance(content, _Script):
        return assemble(content.variables, replace(choice, model=""), content.notes)
    return assemble(content, choice)


def _read_file(name: str, data: bytes, choice: Choice) -> _Content:
    check_file_size(len(data))
    refuse_foreign(data)
    if is_mat(name, data):
        return read_mat(data)
    if is_binary_table(data):
        raise InputError("Parquet and TDMS files are read as logs. Give a model in another form.")
    if HDF5_SIGNATURE in (data[:8], data[512:520]):
        raise InputError(f"This HDF5 file does not say if it stores rows or columns. {_SAVE_AS_V7}")
    if data.startswith(NPY_SIGNATURE):
        return _Unnamed(read_npy(data))
    if is_zip(data):
        with open_archive(data) as archive:
            if is_npz(archive):
                return read_npz(archive)
            code = script_of_live_script(archive)
            if not (code or is_workbook(archive)):
                raise InputError("The archive is no .npz, .mlx or .xlsx. Give its files unpacked.")
        if code:
            return _read_text("code.m", code, choice)
        return _read_tables(read_workbook(data, MODEL_CELLS), choice.C)
    try:
        text = strip_code_fence(decode_text(data))
    except InputError:
        if name.lower().endswith(".mat"):
            raise InputError(f"The MAT-file is damaged or of another kind. {_SAVE_AS_V7}") from None
        raise
    return _read_text(name, text, choice)


def _read_text(name: str, text: str, choice: Choice) -> _Content:
    start = text.lstrip()[:1]
    if not start:
        raise InputError("The file is empty.")
    if is_octave_text(text):
        return read_octave(text)
    if start == "{" or (name.lower().endswith(".json") and start in '/"'):
        document = parse_json(text)
        if isinstance(document, dict) and "nbformat" in document:
            return _read_text(*script_of_notebook(document), choice)
        return document if isinstance(document, dict) else _Unnamed(document)
    if len(text) > MODEL_CHARACTERS:
        raise InputError(f"A model in text may have {MODEL_CHARACTERS:,} characters at most.")
    if text.startswith("%%MatrixMarket"):
        return _Unnamed(read_matrix_market(text))
    if is_yaml(name, text):
        return read_yaml(text)
    if is_script(text) or name.lower().endswith((".m", ".py")):
        variables, notes = read_script(name, text, choice)
        # A table of labelled blocks may have a line such as `Ts = 0.1` too.
        if "A" in variables or "a" in variables or (variables and not _LABEL_A.search(text)):
            return _Script(variables, notes)
    if re.match(r"\s*(?:\[|(?:np\.)?array\(|\S{1,40} ?\*|Columns 1 )", text):
        return _Unnamed(parse_matrix(text))
    return _read_tables([split_cells(text, MODEL_CELLS)], choice.C)


def _read_tables(sheets: list[Sheet], sensors: str) -> Variables | _Unnamed:
    if variables := read_sheets(sheets, sensors):
        return variables
    numeric = [sheet for sheet in sheets if any(map(holds_data, sheet.rows))]
    if not numeric:
        raise InputError("The file has no numbers.")
    if len(numeric) > 1:
        titles = listed([sheet.title for sheet in numeric])
        raise InputError(f"The sheets {titles} do not name their matrices. Call them A, B and C.")
    return _Unnamed(numeric[0])


def _read_separate_files(files: Sequence[tuple[str, bytes]]) -> Model:
    labels, values = [], []
    for name, data in files:
        try:
            label, value = _only_matrix(_read_file(name, data, Choice()))
        except InputError as error:
            raise InputError(f"In {excerpt(name)}: {error.reason}") from None
        labels.append(label or _role_in_name(name))
        values.append(value)
    roles = _roles(labels, [name for name, _ in files])
    variables = dict(zip(roles, values, strict=True))
    A = variables["A"]
    uses_commas = isinstance(A, Sheet) and A.delimiter == ","
    for role, value in variables.items():
        if isinstance(value, Sheet):
            variables[role] = _sheet_matrix(value, role, uses_commas)
    sources = ", ".join(f"{r} from {excerpt(f[0])}" for r, f in zip(roles, files, strict=True))
    return assemble(variables, Choice(), [f"Read {sources}."])


def _sheet_matrix(sheet: Sheet, role: str, uses_commas: bool) -> object:
    """`1,5` is two entries if the file of A, whose shape is known, is separated by commas."""
    with naming(role):
        if sheet.delimiter == "," and commas_may_be_decimal(sheet.rows):
            is_ragged = len({len(row) for row in sheet.rows if holds_data(row)}) > 1
            if is_ragged or not uses_commas:
                return cut_block(settle_commas(sheet.rows))
        return cut_block(sheet.rows)


def _only_matrix(content: _Content) -> tuple[str | None, object]:
    if isinstance(content, _Script):
        content = content.variables
    if isinstance(content, _Unnamed):
        return None, content.value
    if len(content) != 1:
        raise InputError(f"Expected one matrix, but the file holds {len(content)} variables.")
    [(name, value)] = content.items()
    return name.upper() if name.upper() in ("A", "B", "C", "D") else None, value


def _role_in_name(file_name: str) -> str | None:
    words = re.split(r"[\W_]+", PureWindowsPath(file_name).stem.upper())
    letters = [word for word in words if word in ("A", "B", "C", "D")]
    return letters[0] if len(letters) == 1 else None


def _roles(labels: list[str | None], names: list[str]) -> list[str]:
    """By name if each file has its own, as a file dialog may reorder them; else by position."""
    expected = list("ABCD"[: len(labels)])
    named = [label for label in labels if label]
    if sorted(named) == expected:
        return named
    if len(set(named)) > 1 or len(named) == 1:  # a letter that all share is no role
        for label, role, name in zip(labels, expected, names, strict=True):
            if label not in (None, role):
                raise InputError(
                    f"{excerpt(name)} is named as {label} but stands in the place of {role}. "
                    f"Give the files in the order {', '.join(expected)}."
                )
    return expected
