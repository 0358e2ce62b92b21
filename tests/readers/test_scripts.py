import contextlib
import random

import control
import numpy as np
import pytest

from encobs.common.errors import InputError
from encobs.readers import Choice, evaluate_formula, read_model

A, B, C = [[0, 1], [-4, -0.6]], [[0], [2]], [[1, 0], [0, 1]]
M_CONSTANTS = "m = 0.5; k = 2; c = 0.3;\n"
PY_CONSTANTS = "import numpy as np\nm, k, c = 0.5, 2, 0.3\n"
M_PLANT = M_CONSTANTS + "A = [0 1; -k/m -c/m];\nB = [0; 1/m];\nC = eye(2);\n"
PY_PLANT = PY_CONSTANTS + "A = np.array([[0, 1], [-k/m, -c/m]])\nB = [[0], [1/m]]\nC = np.eye(2)\n"
M_REST, PY_REST = "\nB = [0; 1/m]; C = eye(2);", "\nB = np.array([[0, 1/m]]).T\nC = np.identity(2)"

MATLAB = {
    "plain": M_PLANT,
    "from-a-web-page": M_PLANT.replace(" ", "\xa0"),
    "spaces": M_CONSTANTS + "A = [0 , +1; 0 - k / m  -c/m]; D = zeros (2, 1);" + M_REST,
    "functions": M_CONSTANTS + "w = sqrt(k/m);\nA = [sin(0) -cos(pi); -w^2 -c*m^-1];" + M_REST,
    "transposes": M_CONSTANTS + "A = [0 -k/m; 1 -c/m]'; B = [0 1].'/m; C = [[1 0]' [0 1]'];",
    "backslash": M_CONSTANTS + "M = diag([1 m]); A = M \\ [0 1; -k -c];" + M_REST,
    "inverse": M_CONSTANTS + "M = [2 m; 1 m]; A = inv(M)*M*[0 1; -k -c]./[1; m];" + M_REST,
    "blocks": M_CONSTANTS + "n = 1; A = [zeros(n) eye(n)\n -m\\[k, ... so on\n c]];" + M_REST,
    "entries": M_CONSTANTS + "A = zeros(2); A(1, end) = 1; A(2, :) = -[k c]/m;" + M_REST,
    "grown": M_CONSTANTS + "A(2,1) = -k/m; A(1,2) = 1; A(4) = -c/m;" + M_REST,
    "cut": M_CONSTANTS + "G = [0 1 0; -k -c 1; 9 9 9]; G(2,:) /= m; G(3,:) = [];\n"
    "A = G(:, 1:2); B = G(:, end); C = eye(size(A));",
    "reassigned": "m = 7; A = eye(2);\n" + M_PLANT,
    "ss": M_CONSTANTS + "A = 3; sys = ss([0 1; -k/m -c/m], [0; 1/m], eye(2), 0);",
    "descriptor": M_CONSTANTS + "sys = dss([0 1; -k -c], [0; 1], eye(2), 0, diag([1 m]));",
    "clutter": "clear all; close all; clc\nload runs\n" + M_PLANT + "disp('a (b; A = 1');\n"
    "%{\nA = 0;\n%}\nsys = ss(A, B, C, 0, 'statename', {'x' 'v'}); K = lqr(sys, C'*C, 1);\n"
    "E = eig(A); t = 0:1e-5:50; closed = ss(A - B*K, B, C, 0); x0 = rand(2, 1);\n"
    "for i = 1:length(t)\n  if i > 2, y(end+1) = C*x(:, end); end\nend\nhold on, plot(t, y)\n"
    "function dx = f(x)\n  A = 5;\nend",
    "function": "function [A, B, C] = plant()\n" + M_PLANT + "end",
    "sampled": M_PLANT + "sys = ss(A, B, C, 0); sysd = c2d(sys, 0.1); G = tf(1, [m c k]);",
}
PYTHON = {
    "plain": PY_PLANT,
    "block": PY_CONSTANTS + "A = np.block([[np.zeros((1, 1)), np.eye(1)], [-k/m, -c/m]])" + PY_REST,
    "stacks": PY_CONSTANTS + "A = np.vstack([np.r_[0, 1], np.hstack((k, c)) / -m])" + PY_REST,
    "solve": "from numpy.linalg import solve as s\n" + PY_CONSTANTS + "M = np.diag([1, m])\n"
    "A = np.linalg.inv(M) @ M @ s(M, np.array([[0, 1], [-k, -c]], dtype=float))" + PY_REST,
    "matrix": PY_CONSTANTS
    + "A = np.matrix([[0, 1], [-k/m, -c/m]]) * np.matrix('1 0; 0 1')"
    + PY_REST,
    "alias": PY_CONSTANTS
    + "A = np.zeros((2, 2))\nG = A\nG[0, 1] = 1\nA[1] = k, c\nA[1] /= -m"
    + PY_REST,
    "clutter": "%matplotlib inline\nimport control as ct\n" + PY_PLANT + "sys = ct.ss(A, B, C, 0)\n"
    "K, S, E = ct.lqr(sys, C, 1)\nfor i in range(3):\n    x = A @ x\nprint 'done'\n"
    "def f(A):\n    return A.T\nrows = [A for A in range(3)]",
    "function": "import numpy as np\ndef plant(m=0.5, k=2, c=0.3):\n"
    "    A = np.array([[0, 1], [-k/m, -c/m]])\n    B = [[0], [1/m]]\n    C = np.eye(2)\n"
    "    return A, B, C\nA, B, C = plant()",
    "call": "import numpy as np\ndef plant(m, k=9, c=0.3):\n    A = [[0, 1], [-k/m, -c/m]]\n"
    "    B = [[0], [1/m]]\n    C = np.eye(2)\n    return A, B, C\nA, B, C = plant(0.5, k=2)",
    "main": "if __name__ == '__main__':\n    " + PY_PLANT.replace("\n", "\n    "),
}
SCRIPTS = {f"{name}.m": text for name, text in MATLAB.items()}
SCRIPTS |= {f"{name}.py": text for name, text in PYTHON.items()}


def read(text, name="pasted", **choice):
    return read_model([(name, text.encode())], Choice(**choice))


def with_constants(model, **changes):
    values = tuple((model.constants | changes).items())
    matrices = {"A": model.A.copy(), "B": model.B.copy()}
    for place, formula in model.formulas.items():
        matrices[place[0]][int(place[2]) - 1, int(place[4]) - 1] = evaluate_formula(formula, values)
    return matrices["A"], matrices["B"]


@pytest.mark.parametrize("is_pasted", [False, True])
@pytest.mark.parametrize("name", SCRIPTS)
def test_each_script_gives_the_plant_and_its_constants(name, is_pasted):
    model = read(SCRIPTS[name], "pasted" if is_pasted else name)
    for found, right in zip((model.A, model.B, model.C), (A, B, C), strict=True):
        np.testing.assert_allclose(found, right, atol=1e-14)
    assert model.constants == {"m": 0.5, "k": 2, "c": 0.3}
    heavier = with_constants(model, m=4.0, k=1.0)
    np.testing.assert_allclose(heavier[0], [[0, 1], [-0.25, -0.075]], atol=1e-14)
    np.testing.assert_allclose(heavier[1], [[0], [0.25]])


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("-2^2", -4),
        ("2^-1^2", 0.25),
        ("2^3^2", 64),
        ("1./2", 0.5),
        ("2\\6/3", 1),
        ("sum([1 -2 - 3])", -4),
        ("[1 2]*[3 4]'", 11),
        ("[1 2]/[1 1; 0 2]*[0; 1]", 0.5),
        ("[1 0]*[1 1; 0 1]^-3*[0; 1]", -3),
        ("numel(0:0.1:0.3)", 4),
        ("atan2(1, 1)*4/pi + cosd(60) + log10(100)", 3.5),
    ],
)
def test_matlab_s_own_rules(expression, value):
    assert read(f"A = {expression};", "plant.m").A.item() == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (M_PLANT + "A = expand(A);", "line 5.*“expand”"),
        ("m = weigh();\nk = 2/m;\nA = [0 1; -k 0];", "line 1.*“weigh”"),
        (M_PLANT + "for i = 1:2\n A(i, i) = 1;\nend", "line 6.*loops"),
        (M_PLANT + "for i = 1:2 A(i, i) = 1; end", "line 5.*loops"),
        (M_PLANT + "if big, B = 2*B; end", "line 5"),
        (M_PLANT + "[A, B] = reduce(A, B);", "line 5"),
        (M_PLANT + "sys = ss(A, B, C, 0);\nA = reduce(A);", "line 6"),
        (M_PLANT + "x = [1 2\nA = 3;", "line 5"),
        (M_PLANT + "D = guess();", "line 5"),
        (M_PLANT + "clear m\nB = [0; 1/m];", "line 6.*“m” has no value"),
        ("m = 0;\nA = 1/m;", "line 2.*divides by zero"),
        ("A = sqrt(-1);", "not a real number"),
        ("A = inv([1 2; 2 4]);", "singular"),
        ("A = [eye(2) ones(3, 1)];", "2×2 and 3×1"),
        ("A = zeros(1e9);", "more than 16,384"),
        ("A = " + "(" * 99 + "1" + ")" * 99, "nested"),
        ("sys = ss(F, 1, 1, 0);", "line 1.*“F” has no value"),
        ("s = tf('s'); P = 1/(s + 1);\nP = P*exp(s);", "line 2.*delays"),
        ("G = tf([1 0 0], [1 1]);", "more zeros than poles"),
        ("x = ones(99);\n" + "x = x + x;\n" * 999, "computes too much"),
        (PY_PLANT + "G = A\nfor i in range(2):\n    G[i, i] = 1", "line 7"),
        (PY_PLANT + "np.fill_diagonal(A, 1)", "line 6"),
        (PY_PLANT + "def damp(M):\n    M[1, 1] = 0\ndamp(A)", "line 8"),
        (PY_PLANT + "A = __import__('os').system('false')", "line 6"),
        (PY_PLANT + "from mine import inv\nA = inv(A)", "line 7"),
        (PY_PLANT + "x = = 1", "Line 6 is not valid Python"),
        (PY_PLANT + "A = A.astype(int)", "whole numbers"),
        (PY_PLANT + "A = [[[0] * 999] * 999] * 999\nA = np.array(A)", "more than 16,384"),
        (PY_PLANT + "A = 9 ** 9 ** 9", "too large"),
        (PYTHON["function"].replace("plant()", "plant(weigh())"), "line 7.*not followed"),
    ],
    ids=lambda text: text[-28:],
)
def test_what_cannot_be_worked_out_is_refused_with_its_line(text, reason):
    with pytest.raises(InputError, match=reason):
        read(text)


@pytest.mark.parametrize("line", ["K = lqr(A, B, C, 1)", "K = 3", "E = eig(A)", "x0 = [1 2 3]"])
def test_what_is_optional_is_left_out_with_a_note(line):
    model = read(M_PLANT + line)
    assert (model.K, model.x_ini) == (None, None)
    assert ["left out" in note for note in model.notes] == [False] * ("lqr" in line) + [True]


@pytest.mark.parametrize(
    ("more", "first", "second"),
    [
        ("slow = ss(A/2, B, C, 0);", "A", "slow"),
        ("A = A + 0; slow.A = A/2; slow.B = B;", "A", "slow"),
        ("A = [0 0.5; -2 -0.3];\nB = [1; 1];", "A@2", "A"),
        ("clear\nA = [0 0.5; -2 -0.3];", "A@2", "A"),
    ],
)
def test_several_models_are_offered_by_name(more, first, second):
    with pytest.raises(InputError, match="several models") as refusal:
        read(M_PLANT + more)
    assert f"“{first}”" in refusal.value.reason and f"“{second}”" in refusal.value.reason
    assert read(M_PLANT + more, model=first).A.tolist() == A
    assert (2 * read(M_PLANT + more, model=second).A).tolist() == A


def test_variables_can_be_chosen_and_their_partners_follow():
    text = "Ap = [0 1; -4 -0.6]; Bp = [0; 2]; G = [1; 1]; Cp = eye(2);"
    with pytest.raises(InputError, match=r"“Ap”.*Choose the one to take as A"):
        read(text.replace("Bp", "H"))
    model = read(text, A="Ap")
    assert (model.A.tolist(), model.B.tolist(), model.C.tolist()) == (A, B, C)
    assert read(text, A="Ap", B="G").B.tolist() == [[1], [1]]


@pytest.mark.parametrize(
    "text",
    [
        M_PLANT + "[A, B] = c2d(A, B, 0.1);",
        M_PLANT + "[A, B] = ssdata(c2d(ss(A, B, C, 0), 0.1, 'zoh'));",
        PY_PLANT + "A, B, C, D, dt = signal.cont2discrete((A, B, C, 0), 0.1)",
    ],
)
def test_matrices_that_the_script_has_sampled_are_discrete(text):
    model, right = read(text), control.ss(A, B, C, 0).sample(0.1)
    assert (model.time, model.Ts, model.constants) == ("discrete", 0.1, None)
    np.testing.assert_allclose(np.hstack([model.A, model.B]), np.hstack([right.A, right.B]))


def test_what_a_is_made_from_is_no_gain_and_may_make_it_discrete():
    model = read("dt = 0.1; K = 3; A = 1 - dt; B = [K; 7]; B(end) = []; C = 1;")
    assert (model.time, model.Ts, model.K, model.B.item()) == ("discrete", 0.1, None, 3)


def test_a_dataclass_holds_constants():
    text = "import x\n@dataclass\nclass P:\n    m: float = 2\n    k = 1\np = P(k=8)\nA = -p.k/p.m"
    assert read(text).A.item() == -4


def test_a_constant_that_no_formula_can_follow_is_not_offered():
    model = read("a = 2; b = 3; p.gain = 4; A = [floor(a) a; b p.gain];\nb = 5; B = [b; 0];")
    assert model.constants == {"b": 3, "p_gain": 4, "b_2": 5}
    assert any("“a”" in note for note in model.notes)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.m", "G = tf([3 1], conv([1 2], [2 8]));"),
        ("g.m", "s = tf('s'); G = (3*s + 1)/(2*s^2 + 12*s + 16);"),
        ("g.m", "G = zpk(-1/3, [-2 -4], 1.5);"),
        ("g.m", "num = [3 1]; den = [2 12 16];"),
        ("g.m", "[A, B, C, D] = tf2ss([3 1], [2 12 16]);"),
        ("g.py", "import control\nG = control.tf([3, 1], [2, 12, 16])"),
        ("g.py", "from scipy import signal\nA, B, C, D = signal.tf2ss([3, 1], [2, 12, 16])"),
        ("g.json", '{"num": [3, 1], "den": [2, 12, 16]}'),
        ("g.yaml", "plant:\n  numerator: [3, 1]\n  denominator: [2, 12, 16]"),
    ],
)
def test_a_transfer_function_keeps_its_response(name, text):
    model = read(text, name)
    assert control.ss(model.A, model.B, model.C, 0)(2j) == pytest.approx((6j + 1) / (8 + 24j))


def test_outputs_with_a_common_denominator_share_their_states():
    model = read("d = [1 6 8]; G = [tf(1, d), tf(2, [1 2]); tf([1 0], d), tf(-4, [1 2])];")
    right = [[1 / (7 + 6j), 2 / (2 + 1j)], [1j / (7 + 6j), -4 / (2 + 1j)]]
    assert len(model.A) == 2
    np.testing.assert_allclose(control.ss(model.A, model.B, model.C, 0)(1j), right)


@pytest.mark.slow
@pytest.mark.parametrize("name", SCRIPTS)
def test_a_mangled_script_is_a_finite_model_or_refused(name):
    rng = random.Random(name)
    pieces = [*"()[]{},;:'\"=\n .-*/\\^@09Am", "end", "1e300", "...", "[]", "**", "tf(", "None"]
    for _ in range(60):
        text = SCRIPTS[name]
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(pieces) + text[at + rng.randint(0, 2) :]
        with contextlib.suppress(InputError):
            assert np.isfinite(read(text, name).A).all(), text
