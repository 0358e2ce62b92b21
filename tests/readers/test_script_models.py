"""Whatever a script does to its model is followed, or the import stops and names it."""

import json

import control
import numpy as np
import pytest

import encobs
from encobs.common.errors import InputError
from encobs.readers import Choice, read_model
from tests.support.scenarios import insecure

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
A, B = np.array([[0, 1], [-2, -3.0]]), np.array([[0], [1.0]])
PLANT = "A = [0 1; -2 -3]; B = [0; 1]; C = [1 0];\n"
RIG, LAG = PLANT + "rig = ss(A, B, C, 0);\n", "G = tf(2, [10 1]);\n"
OTHER_NAMES = "Ap = [0 1; -2 -3]; Bp = [0; 1]; Cp = eye(2);\n"
PYTHON_RIG = "import control\nrig = control.ss([[0, 1], [-2, -3]], [[0], [1]], [[1, 0]], 0)\n"
CASES = """function sys = rig(kind)
switch kind
  case {'cold', 'cool'}
    d = 3;
  case 'hot'
    d = 1;
  otherwise
    d = 9;
end
sys = ss([0 1; -2 -d], [0; 1], eye(2), 0);
end
"""


def read(text, name="pasted", **choice):
    return read_model([(name, text.encode())], Choice(**choice))


@pytest.fixture
def imported(tmp_path):
    def run(text, **options):
        (path := tmp_path / "plant.m").write_text(text)
        return encobs.import_model(path, **options)

    return run


def response(plant, z=0.3 + 0.9j):
    return control.ss(plant.A, plant.B, plant.C, 0)(z)


@pytest.mark.parametrize(
    ("text", "time", "Ts"),
    [
        (RIG + "rig.Ts = 0.1;", "discrete", 0.1),
        (RIG + "set(rig, 'ts', 0.1, 'Name', 'mine');", "discrete", 0.1),
        (RIG + "rig.InputName = guess(); set(rig, 'Notes', today());", "continuous", None),
        (RIG + "rig = tf(rig); rig = feedback(rig, 1);", "continuous", None),
        (PLANT + "rig = ss(A, B, C, 0, 2, 'TimeUnit', 'hours');", "discrete", 7200),
        (PYTHON_RIG + "same = rig\nsame.dt = 0.1", "discrete", 0.1),
        (OTHER_NAMES + "K = [6 3]; loop = ss(Ap - Bp*K, Bp, Cp, 0);", "continuous", None),
        (
            OTHER_NAMES + "K = lqr(Ap, Bp, 1, 1); loop = ss(Ap - Bp*K, Bp, Cp, 0);",
            "continuous",
            None,
        ),
        (PLANT + "K = dlqr(A, B, 1, 1);", "discrete", None),
        (PLANT + "% K = lqr(A, B, 1, 1);", None, None),
        ("A = 1; K = lqr(A, 1, 1, 1);\n" + PLANT, None, None),
        (RIG + "K = [6 3]; loop = ss(A - B*K, B, C, 0);", "continuous", None),
        (PLANT + "K = [6 3];\nA = A - B*K;", None, None),
        ("A = [30; 25];\n" + OTHER_NAMES, None, None),
        (
            "s = f(2);\nfunction s = f(k)\n s = ss([0 1; -k -3], [0; 1], [1 0], 0);\nend",
            "continuous",
            None,
        ),
        ("[A, B] = f();\nfunction [x, y] = f\n x = [0 1; -2 -3]; y = [0; 1];\nend", None, None),
        ("sys = rig('cool');\n" + CASES, "continuous", None),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_the_plant_and_its_time(text, time, Ts):
    model = read(text)
    assert (model.A.tolist(), model.B.tolist()) == (A.tolist(), B.tolist())
    assert (model.time, model.Ts) == (time, Ts)


def test_minutes_become_seconds_and_constants_still_follow():
    model = read("k = 2; rig = ss([0 1; -k -3], [0; 1], [1 0], 0, 'TimeUnit', 'minutes');")
    np.testing.assert_allclose(np.hstack([model.A, model.B]), np.hstack([A, B]) / 60)
    assert model.constants == {"k": 2}


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (RIG + "rig.E = 2*eye(2);", "line 3.*“E”"),
        (RIG + "set(rig, 'InternalDelay', 2);", "line 3"),
        (RIG + "rig.Ts = guess();", "line 3"),
        (RIG + "if fast\n set(rig, 'Ts', 0.1);\nend", "line 4"),
        (RIG + "rig.A(1, 1) = 4; rig.TimeUnit = 'months';", "line 3"),
        (PLANT + "rig = ss(A, [B B], C, 0, 'InputDelay', [1 2]);", "line 2.*all signals share"),
        (PLANT + "syms A", "line 2"),
        (LAG + "G.den = {[5 1]};", "line 2"),
        ("s = tf('s'); P = 1/(s + exp(-s)); C = (s + 1)/(s + 9);", "“C”.*“P”"),
        ("s = tf('s'); P = pade(3)/(s + 1); C = (s + 1)/(s + 9);", "“C”.*“P”"),
        (LAG + "lead = ss(-9, 1, -8, 1);", "“lead”.*“G”"),
        (OTHER_NAMES + "F = [6 3]; loop = ss(Ap + Bp*F, Bp, Cp, 0);", "“loop”.*“Ap”"),
        (LAG + "H = G; H.InputDelay = 2;", "“G”.*“H”"),
        ("A = f(1);\nfunction y = f(x)\n y = f(x);\nend", "line 3.*call of f"),
        (CASES, "cases.*“cold”.*“hot”"),
        (PYTHON_RIG + "setattr(rig, 'dt', 0.1)", "line 3"),
        (PYTHON_RIG + "from mine import retune\nretune(rig)", "line 4"),
        ("import numpy as np, mine\nA = np.eye(2)\nmine.damp(A)", "line 3"),
    ],
    ids=lambda text: text[-30:],
)
def test_what_is_not_followed_or_not_clear_stops_the_import(text, reason):
    with pytest.raises(InputError, match=reason):
        read(text)


def test_a_script_that_is_called_by_its_name_gets_a_note():
    assert "Line 2 loads or runs" in read(PLANT + "overrides").notes[0]
    assert read(PLANT + "clc; A, figure").notes == ()


def test_a_case_can_be_chosen():
    assert [read(CASES, "rig.m", model=case).A[1, 1] for case in ("cold", "hot")] == [-3, -1]


@pytest.mark.parametrize(
    "line",
    ["G = filt([0 0.5], [1 -1.2 0.35]);", "G = tf([0 .5], [1 -1.2 .35], -1, 'Variable', 'z^-1');"],
)
def test_powers_of_the_lag(line):
    model = read(line)
    assert model.time == "discrete" and response(model, 2) == pytest.approx(1 / (4 - 2.4 + 0.35))


@pytest.mark.parametrize(
    "text",
    [
        LAG + "set(G, 'InputDelay', 3);",
        LAG + "G.InputDelay = 7; G.InputDelay = 1; G.OutputDelay = 2;",
        "s = tf('s'); G = 2*exp(-3*s)/(10*s + 1);",
        "G = tf(2, [10 1], 'ioDelay', 3); Gd = c2d(G, 0.5);",
        "G = tf(2, [1/6 1], 'InputDelay', 0.05, 'TimeUnit', 'minutes');",
    ],
)
def test_a_delay_of_whole_steps_becomes_states(imported, text):
    plant, z = imported(text, Ts=1).plant, 0.3 + 0.9j
    assert (plant.time, plant.n) == ("discrete", 4)
    assert response(plant) == pytest.approx(control.tf(2, [10, 1]).sample(1)(z) / z**3)
    with pytest.raises(InputError, match="whole"):
        imported(text, Ts=0.7)


def test_a_discrete_model_is_sampled_again_or_refused(imported):
    text = RIG + "[A, B, C, D] = ssdata(c2d(rig, 0.01));"
    right = control.ss(A, B, [1, 0], 0).sample(0.1)
    assert response(imported(text, Ts=0.1).plant) == pytest.approx(response(right))
    with pytest.raises(InputError, match="no whole multiple"):
        imported(text, Ts=0.025)


def test_with_one_sensor_the_advice_leads_to_an_alarm(imported):
    with pytest.warns(UserWarning, match="One more sensor, on x.*no alarm.*--observer kalman"):
        imported(RIG, Ts=0.1)
    lie = {"kind": "bias", "sensors": [1], "start": 50, "stop": 70, "amplitude": 5}
    scenario = insecure(imported(RIG, Ts=0.1, observer="kalman"), attacks=[lie])
    assert encobs.run(scenario).summary.detected == 1


def test_a_notebook_and_matrix_market():
    cells = [("markdown", "A = 3"), ("code", "%matplotlib inline"), ("code", PYTHON_RIG)]
    book = {"nbformat": 4, "cells": [{"cell_type": kind, "source": [text]} for kind, text in cells]}
    assert read(json.dumps(book), "rig.ipynb").A.tolist() == A.tolist()
    head = "%%MatrixMarket matrix coordinate real general\n"
    parts = {"A": "2 2 3\n1 2 1\n2 1 -2\n2 2 -3", "B": "2 1 1\n2 1 1", "C": "1 2 1\n1 1 1"}
    model = read_model([(f"{name}.mtx", (head + text).encode()) for name, text in parts.items()])
    assert (model.A.tolist(), model.B.tolist()) == (A.tolist(), B.tolist())
    for damaged in (
        "2 2 3\n1 2 1",
        "2 2 1\n9 9 1",
        "99999999 99999999 1\n1 1 1",
        "2 2 999999999999",
    ):
        with pytest.raises(InputError, match=r"Matrix Market|limits"):
            read(head + damaged, "A.mtx")
