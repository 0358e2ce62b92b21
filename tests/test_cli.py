"""The commands' contracts: their output, their files and their exit codes."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import encobs
from encobs.cli import main
from tests.support.scenarios import attack, insecure
from tests.support.uploads import log_file, mat_file

FIGURE = Path(__file__).parent / "support" / "published_figure.csv"


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("published.json").write_text(encobs.example("published").to_json())
    Path("insecure.json").write_text(insecure().to_json())

    def run(line):
        try:
            code = main(line.split())
        except SystemExit as refusal:
            code = refusal.code
        return code, *capsys.readouterr()

    return run


def rows_of(path):
    with open(path) as file:
        return list(csv.DictReader(line for line in file if not line.startswith("#")))


def test_run_reproduces_the_published_figure_and_warns_of_the_missed_bound(cli):
    code, out, err = cli("run published.json --csv out.csv --mat out.mat")
    rows = rows_of("out.csv")
    assert code == 0 and "L_theorem2" in err and "26–35 and 44–49" in out and "INSECURE" not in out
    assert ",".join(rows[0]).startswith("step,time,residue,threshold,alarm,error,error_bound")
    for row, published in zip(rows, rows_of(FIGURE), strict=True):
        for name in ("residue", "error") if published["error"] else ("residue",):
            assert float(row[name]) == pytest.approx(float(published[name]), abs=3e-4)
    alarmed = [*range(26, 36), *range(44, 50)]
    assert [int(row["step"]) for row in rows if row["alarm"] == "1"] == alarmed
    assert [row["suspects"] for row in rows] == ["3" * (step in alarmed) for step in range(50)]
    assert np.flatnonzero(loadmat("out.mat")["alarm"]).tolist() == alarmed


def test_a_withheld_residue_is_empty_and_toy_parameters_are_marked(cli):
    covered = [attack(amplitude=1, via="covered")]
    Path("s.json").write_text(insecure(parameters__disclosure="blurred", attacks=covered).to_json())
    assert "INSECURE" in cli("run s.json --csv out.csv")[1]
    rows = rows_of("out.csv")
    assert [row["residue"] == "" for row in rows] == [step < 6 for step in range(50)]
    assert {row["alarm"] for row in rows} == {"0"} and rows[11]["keyholder_alarm"] == "1"
    assert rows[0]["insecure"] == "1"


def test_check_exits_1_on_a_failure_and_0_on_a_warning(cli):
    code, out, _ = cli("check published.json --json")
    report = json.loads(out)
    assert code == 1 and report["quantities"]["l_i"] == [6, 4, 6, 4, 4]
    assert [c["id"] for c in report["checks"] if c["status"] == "fail"] == ["L_theorem2"]
    Path("s.json").write_text(cli("example three_inertia")[1])
    assert cli("check s.json")[0] == 0


def test_tune_fills_in_missing_parameters_and_then_every_check_passes(cli):
    data = encobs.example().to_dict() | {"parameters": {"epsilon": "3/10"}}
    Path("s.json").write_text(json.dumps(data))
    assert "parameters.N: is missing" in cli("run s.json")[2]
    tuned = encobs.Scenario.from_dict(json.loads(cli("tune s.json --security 192")[1]))
    report = encobs.check(tuned)
    assert tuned.parameters.epsilon == "3/10" and not report.failed + report.warnings
    assert report.quantities["security"]["level_2024"] >= 192


@pytest.mark.usefixtures("seeded_audits")
def test_audit_reports_the_leak_and_never_says_secure(cli):
    found = json.loads(cli("audit published.json --json")[1])
    assert found["recovered"] is True and found["explained"] == [1] * 6
    Path("s.json").write_text(encobs.example().edit({"parameters.disclosure": "blurred"}).to_json())
    out = cli("audit s.json")[1]
    assert out.startswith("Nothing that was tried") and "secure" not in out


@pytest.mark.slow
def test_import_asks_for_what_the_file_lacks_and_keeps_D(cli):
    Path("plant.mat").write_bytes(mat_file(D=np.ones((5, 1))))
    Path("no_C.mat").write_bytes(mat_file("AB"))
    assert "--time KIND" in cli("import plant.mat")[2]
    assert "--Ts T" in cli("import plant.mat --time continuous")[2]
    assert "--sensors I" in cli("import no_C.mat --Ts 0.1 --time continuous")[2]
    code, out, err = cli("import plant.mat --Ts 1/10 --time continuous")
    scenario = encobs.Scenario.from_dict(json.loads(out))
    assert code == 0 and "D is not zero" in err and not encobs.check(scenario).failed
    assert (scenario.plant.A, scenario.plant.D) == (encobs.example().plant.A, ((1,),) * 5)
    everything = json.loads(cli("import no_C.mat --Ts 0.1 --time continuous --sensors I")[1])
    assert everything["plant"]["C"] == np.eye(6).tolist()


def test_an_imported_gain_gets_the_sign_that_stabilises(cli):
    Path("plant.json").write_text(
        json.dumps({"A": [[2]], "B": [[1]], "C": [[1], [1]], "K": [[1.5]]})
    )
    _, out, err = cli("import plant.json --Ts 1 --time discrete")
    assert json.loads(out)["plant"]["K"] == [[-1.5]] and "u = −Kx" in err


def test_a_log_is_replayed_about_its_operating_point(cli):
    Path("s.json").write_text(encobs.example().edit({"attacks": []}).to_json())
    Path("log.csv").write_bytes(log_file(offset=7))
    point = ",".join(["7"] * 6)
    code, out, _ = cli(
        f"run s.json --data log.csv --operating-point {point} --clean 0:70 --csv o.csv"
    )
    assert code == 0 and "steps 81–93" in out and "sensor 2" in out and "False alarm" not in out
    assert {row["error"] for row in rows_of("o.csv")} == {""}


def test_a_gap_in_a_log_is_reported_even_when_the_columns_are_named(cli):
    lines = log_file().splitlines()
    Path("log.csv").write_bytes(b"\n".join(lines[:40] + lines[42:]))
    code, _, err = cli("run insecure.json --data log.csv --inputs u1 --outputs y1 y2 y3 y4 y5")
    assert code == 0 and "Filled 2 steps" in err and "input torque is “u1”" in err


def test_sweep_writes_a_row_a_point(cli):
    code, _, err = cli("sweep insecure.json --vary amplitude=0.001,1 --seeds 2 --csv out.csv")
    assert code == 0 and "2 of 2 sampled points agree" in err and "INSECURE" in err
    assert [float(row["detection_rate"]) for row in rows_of("out.csv")] == [0, 1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run missing.json", "cannot read missing.json"),
        ("run .", "cannot read ."),
        ("run insecure.json --csv nowhere/out.csv", "cannot write"),
        ("run insecure.json --csv insecure.json", "also"),
        ("run insecure.json --csv out --mat out", "also"),
        ("run insecure.json --clean 0:5", "need --data"),
        ("run insecure.json --data log.csv --clean 5", "--clean: write START:STOP"),
        ("import plant.mat --Ts 9^9^9^9 --time discrete", "--Ts: cannot read"),
        ("sweep insecure.json --vary amplitud=1", "did you mean “amplitude”"),
        ("sweep insecure.json --vary noise=0:1:1e9", "the count must lie between"),
        ("sweep insecure.json --vary noise=-1", "cannot be negative"),
        ("sweep insecure.json --vary noise=0 --seeds 0", "seeds: must lie"),
        ("sweep insecure.json --vary noise=0 --workers -1", "workers: must lie"),
        ("sweep insecure.json --vary sensor=9", "there is no sensor 9"),
        ("serve --port 70000", "--port: must lie between"),
        ("example nothing", "there is no example"),
        ("tune insecure.json --security 64", "invalid choice"),
    ],
)
def test_bad_input_exits_2_with_its_cause(cli, line, message):
    code, out, err = cli(line)
    assert (code, out) == (2, "") and message in err


@pytest.mark.processes
def test_importing_the_library_or_the_command_loads_no_dash():
    script = "import sys, encobs, encobs.cli; sys.exit('dash' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
