"""On seeded scripts, the reader agrees with the language's own interpreter, or refuses."""

import json
import random
import subprocess

import numpy as np
import pytest

from encobs.common.errors import InputError
from encobs.readers import Choice, read_model
from tests.support.programs import program

PYTHON = """\
{x} = {y} @ {z} / 4
{x} = {y}
{x} = {y}.T
{x} = {y}.copy()
{x} = {y}[::-1]
{x} = np.asarray({y})
{x} = np.reshape({y}, (2, 2))
{x} = np.linalg.inv({y} + 9 * np.eye(2))
{x} = np.diag(np.diag({y})) * {n}
{x} += {y}
{x} *= {n}
{x}[{i}, {j}] = {n}
{x}[{i}] = {y}[:, {j}]
{x}[:, {j}] -= {n}
{x}.T[{i}, {j}] = {n}
{x}.flat[{i}] = {n}
{x}.ravel()[{i}] = {n}
{x}[{i}].fill({n})
np.add({x}, {y}, {x})
np.multiply({x}, {n}, out={x})
{x}.__imul__({n})
for row in {x}: row *= {n}
for i in range(2): {x}[i, i] = {n}
parts = [{x}, {y}]; parts[{i}][{j}] += {n}
rig = control.ss({x}, [[0], [1]], [[1, 0]], 0); {y} = rig.A; del rig
print({x}, np.linalg.eigvals({y}))""".splitlines()

OCTAVE = """\
{x} = {y} * {z} / 4;
{x} = {y}' - {z}.';
{x} = {y} .* {z} ./ {n};
{x} = {y} / ({z} + 9*eye(2));
{x} = ({y} + 9*eye(2)) \\ {z};
{x} = -{y}^2 / {n};
{x} = {y}.^2 - 2^-{i};
{x} = {y} * 2^{i}^2;
{x} = [{n} -{i}; {j} - {n}, +1];
{x} = [{n} - {i} -1; {y}(1, 1) -{z}(2)];
{x} = [{y}(:, {i}) {z}({j}, :)'];
{x} = [{y}({i}, :); (1:2) * {n}];
{x} = [1:2; {n}:-1:{n}-1];
{x} = {y}(end:-1:1, :);
{x} = {y}([2 1], [{i} {j}]);
{x} = {y}([1 3; 4 {j}]);
{x} = reshape({y}(:), 2, 2)';
{x} = diag(diag({y})) + diag({n}, 1);
{x} = kron({y}({i}, :), [1; {n}]);
{x} = blkdiag({y}(3), {z}(end));
{x} = expm({y} / 50);
{x} = exp({y} / 50);
{x} = inv({y} + 9*eye(2));
{x} = {y} + [1 {n}];
{x} = {y} .* [1; {n}];
{x} = {y} * size({z}, 1) + length({z}) + numel({z});
{x} = {y} + sum({z});
{x} = max({y}, {z});
{x} = {y} .* ({z} > 0);
{x} = fliplr({y}) + repmat({n}, 2, 2);
{x} = abs({y}) + sqrt({n}) * ones(2);
{x}({i}, {j}) = {n};
{x}({i} + 1) = {n};
{x}(:, {j}) = {y}({i}, :);
{x}({i}, :) = {n};
{x}(:) = {y}';
{x}(end, end) = {x}(end - 1, 1) * {n};
{x}({x} < 0) = {n};
{x}(3, 3) = 1; {x}(3, :) = []; {x}(:, 3) = [];
{x} += {y};
{x}({i}, {j}) *= {n};
{x}++;
{x} = {y} = {z};
[{x}, {y}] = deal({z}, {z} * {n});
p.m = {y}; q = p; q.m({i}) = {n}; {x} = p.m + q.m;
c = {{{y}, {z}}}; {x} = c{{{i}}};
f = @(v) v * {n}; {x} = f({y});
for i = 1:2, {x}(i, i) = {n}; end
if {y}(1) > 0, {x} = {z}; else {x} = -{z}; end
while false, {x} = {z}; end
switch {i}\\n case 1\\n {x} = {y};\\n otherwise\\n {x} = {z};\\n end
try, {x} = {y}; catch, end
eval('{x} = {y};');
{x} = {y} ... {x} = {z};\\n + {n};
% {x} = {z};
%{{\\n{x} = {z};\\n%}}
name = '{x} = 1; % it''s'; {x} = {y}';
{x} = scaled({y}, {n});
scaled({x}, {n});
rig = ss({y}, [0; 1], [1 0], 0); {x} = rig.a; clear rig
rig = ss({y}, [0; 1], [1 0], 0); rig.a = {z}; {x} = rig.a; clear rig
rig = ss({y}, [0; 1], [1 0], 0); rig.a({i}, {j}) = {n}; {x} = ssdata(rig); clear rig
{x} = ssdata(c2d(ss({y} / 9, [0; 1], [1 0], 0), 0.{n}));""".splitlines()
SCALED = "function y = scaled(A, n)\n A = A * n; y = A';\nend"

MODELS = """\
G = G * tf([1 {n}], [1 {i} {n}]);
G = G + tf({n}, [1 {j}]);
G = G * zpk([], -{n}, {i});
G = G / (s + {n});
G = {n} * G - 1/(s + {i})^2;
G = -G;
G = series(G, tf(1, [{i} 1]));
G = parallel(G, tf(1, [{i} 1]));
G = feedback(G, {n});
G = G / (1 + G);
G = ss(G);
G = tf(G);
G = minreal(G);
G = c2d(G, 0.{n}); s = tf('z', 0.{n});
G = c2d(G, 0.{n}, 'tustin'); s = tf('z', 0.{n});
[n, d] = tfdata(G, 'v'); G = tf(n * {n}, d);
G = tf(conv([1 {i}], [1 {j}]), poly([-1 -2 -{n}]));
G = filt([0 {i}], [1 -0.{n} 0.1], 0.1); s = tf('z', 0.1);
G = tf({i}, [1 -0.{n}], 0.5); s = tf('z', 0.5);
G = dss([0 1; -{n} -1], [0; 1], [1 0], 0, [1 0; 0 {i}]);
G = ss([0 1; -{n} -1], [0; 1], [1 {j}], {i});
G.ts = 0.{n};
set(G, 'inname', 'pump');""".splitlines()
AT = 0.3 + 0.9j


def scripts(templates, start, count, length):
    rng = random.Random(1)
    for _ in range(count):
        lines = [start]
        for template in rng.choices(templates, k=length):
            fields = dict(zip("xyz", rng.choices("APQ", k=3), strict=True))
            first = int(templates is not PYTHON)
            fields |= {index: first + rng.randrange(2) for index in "ij"}
            lines.append(template.format(**fields, n=rng.randint(2, 7)).replace("\\n", "\n"))
        yield "\n".join(lines)


def by_octave(texts, result, folder):
    """None for a script that fails there."""
    for number, text in enumerate(texts):
        (folder / f"case{number}.m").write_text(text)
    (folder / "scaled.m").write_text(SCALED)
    loop = f"""pkg load control
        for number = 0:{len(texts) - 1}
          clear -x number
          try, source(sprintf('case%d.m', number)); disp(['=' jsonencode({result})]);
          catch, disp('=null'); end
        end"""
    command = [program("octave-cli"), "--norc", "--quiet", "--no-history", "--eval", loop]
    printed = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    return [json.loads(line[1:]) for line in printed.splitlines() if line.startswith("=")]


def agreed(texts, results, name, choice, measure):
    """How many were read."""
    count, wrong = 0, []
    for text, right in zip(texts, results, strict=True):
        try:
            model = read_model([(name, text.encode())], Choice(choice))
        except InputError:
            continue
        if right is not None:
            count += 1
            wrong += [text] * (not np.allclose(measure(model), right))
    assert not wrong, "\n\n".join(sorted(wrong, key=len)[:12])
    return count


def test_python():
    start = "import control, numpy as np\n"
    start += "\n".join(
        f"{name} = np.array([[1.5, {k}], [-2, 0.5]])" for k, name in enumerate("APQ")
    )
    texts, results = list(scripts(PYTHON, start, 600, 3)), []
    for text in texts:
        exec(text, variables := {})
        results.append(variables["A"])
    assert agreed(texts, results, "plant.py", "A", lambda model: model.A) > 300


@pytest.mark.processes
def test_octave_s_matrices(tmp_path):
    start = " ".join(f"{name} = [1.5 {k}; -2 0.5];" for k, name in enumerate("APQ"))
    texts = list(scripts(OCTAVE, start, 700, 4))
    results = by_octave(texts, "A", tmp_path)
    whole = [f"{text}\n{SCALED}" for text in texts]
    assert agreed(whole, results, "plant.m", "A", lambda model: model.A) > 400


@pytest.mark.processes
def test_octave_s_models(tmp_path):
    def measure(model):
        value = model.C @ np.linalg.solve(AT * np.eye(len(model.A)) - model.A, model.B) + model.D
        return [value.item().real, value.item().imag, model.Ts or 0]

    texts = list(scripts(MODELS, "s = tf('s'); G = tf(2, [10 1]);", 140, 2))
    value = f"c / (({AT.real} + {AT.imag}i) * eye(rows(a)) - a) * b + d"
    ending = f"\n[a, b, c, d, t] = ssdata(G); v = {value};"
    results = by_octave([text + ending for text in texts], "[real(v) imag(v) t]", tmp_path)
    assert agreed(texts, results, "plant.m", "G", measure) > 40
