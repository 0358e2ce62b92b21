import contextlib
import io
import json
import random
import struct
import zipfile
import zlib

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse

from encobs.common.errors import InputError
from encobs.readers import Choice, model_from_system, read_model

A = np.array([[0.5, 1.0], [-2.0, 0.25]])
B = np.array([[0.0], [1.5]])
C = np.array([[1.0, 0.0], [0.0, 1.0], [1.0, 2.0]])
PLANT = {"A": A, "B": B, "C": C}
BLOCKS = "A\n0.5,1\n-2,0.25\n\nB\n0\n1.5\n\nC\n1,0\n0,1\n1,2\n"
SCRIPT = (
    "% it's a plant\nclear; A = [0.5 1 % top\n -2 1/4];\nB = [0; 1.5], C = [1 0; ...\n0 1; 1 2];\n"
)
PRINTED = """sys =
  A =
         x1    x2
   x1   0.5     1
   x2    -2  0.25

  B =
        u1
   x1    0
   x2  1.5

  C =
       x1  x2
   y1   1   0
   y2   0   1
   y3   1   2

Sample time: 0.1 seconds
Discrete-time state-space model.
"""
OCTAVE = """# Created by Octave 8.4.0
# name: A
# type: matrix
# rows: 2
# columns: 2
 0.5 1
 -2 0.25


# name: B
# type: sparse matrix
# nnz: 1
# rows: 2
# columns: 1
2 1 1.5


# name: C
# type: int32 matrix
# ndims: 2
 3 2
 1
 0
 1
 0
 1
 2
"""


def saved(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def mat(variables, **options):
    return saved(lambda stream: scipy.io.savemat(stream, variables, **options))


def npz(variables):
    return saved(lambda stream: np.savez_compressed(stream, **variables))


def as_json(variables):
    return json.dumps(variables, default=np.ndarray.tolist).encode()


def mat73(variables, finish=lambda file: None):
    stream = io.BytesIO()
    with h5py.File(stream, "w", userblock_size=512) as file:
        for name, matrix in variables.items():
            file[name] = matrix.T
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
        finish(file)
    return b"MATLAB 7.3 MAT-file".ljust(512) + stream.getvalue()[512:]


def xlsx(sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the plant"])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    return saved(book.save)


def read(data, name="plant.mat", **options):
    return read_model([(name, data.encode() if isinstance(data, str) else data)], Choice(**options))


def assert_is_plant(model):
    for name, matrix in PLANT.items():
        np.testing.assert_array_equal(getattr(model, name), matrix, strict=True)


def octave_entry(name, kind, body):
    return f"# name: {name}\n# type: {kind}\n{body}\n"


def octave_object(name, object_class, fields):
    cells = [octave_entry(key, "cell", "# rows: 1\n# columns: 1") + v for key, v in fields.items()]
    heading = f"# classname: {object_class}\n# length: {len(fields)}"
    return octave_entry(name, "class", heading) + "".join(cells)


FILES = {
    "mat5": mat(PLANT),
    "mat7": mat({"log": np.zeros((600, 600))} | PLANT, do_compression=True),
    "mat-struct": mat({"sys": {"a": scipy.sparse.csc_array(A), "b": B, "c": C.astype("uint8")}}),
    "octave": OCTAVE.encode(),
    "npz": npz({"a": np.asfortranarray(A), "b": B.ravel(), "c": C.astype(">i2")}),
    "mat4": mat(PLANT, format="4"),
    "mat-struct-with-log": mat({"S": PLANT | {"log": np.zeros((600, 600))}}, do_compression=True),
    "octave-range": (OCTAVE + "# name: x0\n# type: double_range\n# base, limit\n1 2 1").encode(),
    "yaml": b"A:\n - [5e-1, 1]\n - [-2, 1/4]\nB: [0, 1.5]\nC: {cols: 2, data: [1,0,0,1,1,2]}",
    "json": as_json(PLANT),
    "json-scenario": as_json({"plant": PLANT, "attacks": [{"a": 1}]}),
    "csv": BLOCKS.encode(),
    "csv-european": BLOCKS.replace(",", ";").replace(".", ",").encode("utf-16"),
    "csv-titled": ("Rig 2\n\n" + BLOCKS.replace("A\n", "Matrix A\nx1,x2\n") + "\nQ\n1,0").encode(),
    "csv-beside": b"A,0.5,1\n,-2,0.25\nB,0\nB,1.5\nC,1,0\n,0,1\n,1,2",
    "csv-row-labels": b"A\nd,0.5,1\ne,-2,0.25\nB\nd,0\ne,1.5\nC\ny,1,0\na_x,0,1\nz,1,2",
    "script": SCRIPT.encode(),
    "python": "\n".join(f"{name} = np.{matrix!r}" for name, matrix in PLANT.items()).encode(),
    "console": b">> A\nA =\n 0.5 1\n -2 0.25\n>> B\nB =\n 0\n 1.5\n>> C\nC =\n1 0\n0 1\n1 2\n>>",
    "printed": PRINTED.encode(),
    "xlsx-sheets": xlsx(PLANT),
    "xlsx-blocks": xlsx({"plant": [["A"], *A, [], ["B"], *B, ["C"], *C]}),
}


@pytest.mark.parametrize("kind", FILES)
def test_each_format_gives_the_same_plant(kind):
    assert_is_plant(read(FILES[kind]))


def test_v73_is_transposed_and_may_be_sparse():
    def add_sparse_b(file):
        group = file.create_group("B")
        group.attrs["MATLAB_sparse"] = 2
        group["data"], group["ir"], group["jc"] = [1.5], [1], [0, 1]

    assert_is_plant(read(mat73({"A": A, "C": C}, add_sparse_b)))


@pytest.mark.parametrize("kind", ["link", "storage", "huge"])
def test_v73_opens_nothing_outside_and_nothing_huge(kind, tmp_path):
    def add_a(file):
        if kind == "link":
            file["A"] = h5py.ExternalLink(tmp_path / "other.h5", "A")
        elif kind == "storage":
            file.create_dataset("A", (2, 2), float, external=[(tmp_path / "raw", 0, 32)])
        else:
            file.create_dataset("A", (10**6, 10**6), float, chunks=(10, 10))

    with pytest.raises(InputError, match="limits" if kind == "huge" else "elsewhere"):
        read(mat73({"B": B}, add_a))


def test_a_truncated_v73_file_is_refused():
    with pytest.raises(InputError, match="damaged"):
        read(mat73(PLANT)[:900])


def test_an_octave_ss_object_is_read():
    def element(matrix):
        rows = "\n".join(" ".join(map(str, row)) for row in matrix)
        shape = f"# rows: {len(matrix)}\n# columns: {len(matrix[0])}\n"
        return octave_entry("<cell-element>", "matrix", shape + rows)

    fields = {name.lower(): element(matrix) for name, matrix in PLANT.items()}
    fields["lti"] = octave_object("<cell-element>", "lti", {"tsam": element([[0.1]])})
    model = read(octave_object("sys", "ss", fields))
    assert_is_plant(model)
    assert (model.time, model.Ts) == ("discrete", 0.1)


def mat_element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def mat_variable(array_class, *parts):
    flags = mat_element(6, struct.pack("<II", array_class, 0))
    return mat_element(14, flags + b"".join(parts))


def test_objects_get_the_way_to_export_them():
    names = (mat_element(1, text) for text in (b"sys", b"MCOS", b"ss"))
    opaque = mat_variable(17, *names, mat({"x": np.uint32(1)})[128:])
    for data in (mat({}) + opaque, octave_object("G", "tf", {})):
        with pytest.raises(InputError, match="ssdata"):
            read(data)


def test_settings_and_names():
    extras = {"Ts": 0.1, "time": "Discrete", "x0": [1, 2], "K": [3, 4], "D": [0, 0, 7]}
    model = read(as_json(PLANT | extras | {"name": "rig", "state_names": ["h", "v"]}))
    assert (model.Ts, model.time, model.name) == (0.1, "discrete", "rig")
    assert model.state_names == ("h", "v")
    assert model.x_ini.tolist() == [1, 2]
    assert model.K.tolist() == [[3, 4]]
    assert model.D.tolist() == [[0], [0], [7]]


@pytest.mark.parametrize(
    ("data", "time", "Ts"),
    [
        (PRINTED, "discrete", 0.1),
        (SCRIPT + "Ts = 0;", "continuous", None),
        (SCRIPT + "Ts = -1;", "discrete", None),
        (BLOCKS + "Ts,0.1", None, 0.1),
        ("Ts = 0.1\n" + BLOCKS, None, 0.1),
    ],
    ids=range(5),
)
def test_the_kind_of_time_is_never_guessed(data, time, Ts):
    model = read(data)
    assert (model.time, model.Ts) == (time, Ts)


def test_other_sensors_are_mentioned_and_can_be_chosen():
    data = as_json(PLANT | {"C_redundant": np.vstack([C, C]), "D": np.zeros((3, 1))})
    assert any("C_redundant" in note for note in read(data).notes)
    model = read(data, C="c_redundant")
    assert (model.C.shape, model.D.shape) == ((6, 2), (6, 1))
    with pytest.raises(InputError, match="C_other"):
        read(data, C="C_other")


def test_a_missing_c_is_none_and_a_spring_constant_is_no_gain():
    model = read(mat({"A": A, "B": B, "k": 5.0, "E": np.eye(2)}))
    assert (model.C, model.K) == (None, None)


def test_decimal_commas_in_one_block_settle_another():
    assert read("A\n0,5;1\n0;1\nC\n1,125;0").C.tolist() == [[1.125, 0]]


def test_numbers_under_an_unknown_label_are_mentioned():
    assert any("Feedthrough" in note for note in read(BLOCKS + "\nFeedthrough\n1\n2\n3").notes)


def test_d_beside_the_struct_is_kept():
    assert read(as_json({"plant": PLANT, "D": [1, 2, 3]})).D.tolist() == [[1], [2], [3]]


def test_a_damping_constant_is_not_d():
    assert read(SCRIPT + "d = 0.3;").D is None


@pytest.mark.parametrize(
    ("changes", "field", "reason"),
    [
        ({"A": C}, "A", "square"),
        ({"A": np.eye(65)}, "A", "limits"),
        ({"A": A + 1j * np.eye(2)}, "A", "Row 1, column 1.*real"),
        ({"A": np.zeros((2, 2, 2))}, "A", "two dimensions"),
        ({"B": B.T}, "B", "transposed"),
        ({"B": B * 1e60}, "B", "Row 2, column 1.*limit"),
        ({"C": np.where(C == 2, np.nan, C)}, "C", "Row 3, column 2 is NaN"),
        ({"D": np.ones((2, 2))}, "D", "3×1"),
        ({"E": 2 * np.eye(2)}, "E", "descriptor"),
        ({"Ts": -0.1}, "Ts", "positive"),
    ],
)
def test_faults_name_their_matrix(changes, field, reason):
    with pytest.raises(InputError, match=reason) as refusal:
        read(npz(PLANT | changes))
    assert refusal.value.field == field


def zipped(members):
    def write(stream):
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return saved(write)


def with_declared_size(archive, size):
    at = archive.rindex(b"PK\x01\x02") + 24
    return archive[:at] + struct.pack("<I", size) + archive[at + 4 :]


HUGE_NPY = saved(
    lambda stream: np.lib.format.write_array_header_1_0(
        stream, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    )
)
HUGE_CELL = mat_variable(1, mat_element(5, struct.pack("<ii", 2**30, 2**30)), mat_element(1, b"A"))
REFUSED = {
    "empty": (b"", "empty"),
    "pickle": (npz({"A": np.array([{}])}), "pickled"),
    "huge-npy": (zipped({"A.npy": HUGE_NPY}), "limits"),
    "huge-mat": (mat({}) + mat_element(15, zlib.compress(HUGE_CELL, 0)[:-4]), "damaged|limits"),
    "huge-cell": (mat({}) + HUGE_CELL, "limits"),
    "huge-octave": (OCTAVE.replace("rows: 2", "rows: 2000000000"), "limits"),
    "zip-bomb": (with_declared_size(zipped({"A.npy": b""}), 2**31), "unpacks"),
    "understated-zip": (with_declared_size(zipped({"xl/workbook.xml": bytes(999)}), 9), "damaged"),
    "many-cells": (zipped({"xl/workbook.xml": b"<c>" * 70_000}), "too large"),
    "many-tags": (zipped({"xl/workbook.xml": b"<x/>" * 200_000}), "too large"),
    "truncated-mat": (mat(PLANT)[:-9], "damaged"),
    "two-plants": (mat({"one": PLANT, "two": PLANT}), "several plants"),
    "null": (as_json(PLANT | {"B": [[0], [None]]}), "Row 2, column 1.*null"),
    "yaml-bomb": ("A: [1]\nx: &x [*x, *x]", "too much"),
    "yaml-object": ("A: !!python/object/apply:os.getcwd []", "empty"),
    "side-by-side": ("A,,B\n1,2,3\n4,5,6", "side by side"),
    "reordered": (BLOCKS.replace("C\n", "C\nx2,x1\n"), "order of the states"),
    "twice": (BLOCKS + "\nA\n1,0\n0,1", "twice"),
    "faulty-row": (BLOCKS.replace("C\n1,0", "C\n#REF!,#REF!"), "Row 1, column 1"),
    "unnamed": ("1,2\n3,4", "does not name"),
    "formula": (xlsx(PLANT | {"B": [[1, "=1+1"], [2, "=2+2"]]}), "formulas without results"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_refusals_give_the_cause(kind):
    data, reason = REFUSED[kind]
    with pytest.raises(InputError, match=reason):
        read(data)


def test_separate_files_go_by_name_or_else_by_order():
    contents = [b",0,1\n0,0.5,1\n1,-2,0.25", b"u\n0\n1,5", saved(lambda stream: np.save(stream, C))]
    assert_is_plant(read_model(list(zip("xyz", contents, strict=True))))
    named = list(zip(["rig_A.csv", "rig_B.csv", "rig_C.npy"], contents, strict=True))
    assert_is_plant(read_model(named[::-1]))
    with pytest.raises(InputError, match="order"):
        read_model([named[1], named[0], ("z", contents[2])])


def test_commas_in_b_follow_the_file_of_a():
    others = [("B", b"0,5\n1,5"), ("C", b"1 0")]
    assert read_model([("A", b"0,1\n2,3"), *others]).B.shape == (2, 2)
    with pytest.raises(InputError, match="ambiguous"):
        read_model([("A", b"0;1\n2;3"), *others])


@pytest.mark.slow
@pytest.mark.parametrize("kind", FILES)
def test_damage_is_only_ever_an_input_error(kind):
    generator = random.Random(0)
    for _ in range(2 if kind.startswith("mat") else 40):  # a MAT-file takes a process
        data = bytearray(FILES[kind])
        for _ in range(3):
            data[generator.randrange(len(data))] = generator.choice(b"\0\1\xff\n,;=[9 ")
        with contextlib.suppress(InputError):
            read(bytes(data))


def test_a_dict_is_a_model_and_an_octave_range_is_an_initial_state():
    assert_is_plant(model_from_system({"A": A, "B": [(0,), (1.5,)], "C": list(C)}))
    assert read(FILES["octave-range"]).x_ini.tolist() == [1, 2]


def test_one_of_several_structs_is_chosen_by_name():
    data = as_json({"one": PLANT | {"A": 2 * A}, "two": PLANT})
    assert_is_plant(read(data, model="two"))
