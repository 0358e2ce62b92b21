"""Sweeps give the same table on any engine and any executor."""

import re
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest

from encobs.common.errors import InputError, WorkError
from encobs.scenario.axes import parse_values, scenario_at
from encobs.sweeps.sweep import sweep
from tests.support.scenarios import attack, insecure
from tests.support.waiting import until

NOISY = insecure(plant__sensor_noise=0.004)
GRID = {"amplitude": [0.001, 0.045, 1], "noise": [0, 0.05]}


def test_the_metrics_follow_the_smallest_bias_and_the_bearable_noise():
    found = sweep(insecure(attacks=[attack(amplitude=1)]), {"amplitude": [0.044, 0.046, 1]}, 2)
    assert [row["detection_rate"] for row in found.rows] == [0, 1, 1]
    assert [row["mean_delay"] for row in found.rows] == [None, 3, 1]
    assert found.rows[0]["undetected_damage"] == pytest.approx(0.044 * 4.4017, abs=1e-3)
    noisy = sweep(insecure(), {"noise": [0.005, 0.1]}, 4)
    assert [row["false_alarm_rate"] for row in noisy.rows] == [0, 1]


def test_the_encrypted_engine_gives_the_plaintext_table():
    plain, encrypted = (sweep(NOISY, GRID, 3, encrypted=flag, workers=1) for flag in (False, True))
    assert plain.rows == encrypted.rows and plain.trade_off == encrypted.trade_off
    assert (plain.checked, plain.agreed, encrypted.engine) == (3, 3, "encrypted")


def test_the_sample_shows_where_the_plaintext_engine_cannot_be_trusted():
    found = sweep(insecure(parameters__L="2^20"), {"noise": [0]}, 1)
    assert (found.checked, found.agreed) == (
        1,
        0,
    ) and "a check on L or q fails" in found.describe_engine()


@pytest.mark.parametrize("vary", [{"epsilon": [0.01, 0.1, 1, 100]}, {"amplitude": [0.01, 1]}])
def test_a_larger_threshold_trades_detection_for_fewer_false_alarms(vary):
    curve = sweep(NOISY, vary, 4).trade_off
    detected, false = ([p[name] for p in curve] for name in ("detection_rate", "false_alarm_rate"))
    assert false == sorted(false, reverse=True) and (false[0], false[-1]) == (1, 0)
    # Under the lowest threshold the noise alone alarms, so an attack can add little.
    assert detected[0] < max(detected) and max(detected) >= 0.5 and detected[-1] == 0


def test_each_axis_changes_its_own_field():
    point = scenario_at(NOISY, {"amplitude": 2, "sensor": 4, "s1": 1e-3, "s2": 1e-4, "Ts": 0.2})
    assert [(a.amplitude, a.sensors) for a in point.attacks] == [(2, (4,)), (-2, (4,))]
    assert (point.parameters.s1, point.parameters.s2, point.plant.Ts) == (1e-3, 1e-4, 0.2)
    assert parse_values("1e-3:1e-1:3:log") == parse_values("0.001, 1/100; 0.1") == [1e-3, 1e-2, 0.1]


def test_a_point_that_cannot_run_gives_its_reason_and_the_rest_go_on():
    plant = {"time": "continuous", "Ts": 0.1, "A": [[1]], "B": [[1]], "C": [[1], [1]], "k": 1}
    scenario = insecure(plant=plant | {"K": [[-3]]}, attacks=[])
    good, bad = sweep(scenario, {"Ts": [0.1, 2]}, 2).rows
    assert (good["runs"], bad["runs"]) == (2, 0) and "diverges" in bad["problem"]


def pool_workers():
    children = psutil.Process().children()
    return [c for c in children if c.status() != "zombie" and "popen_loky" in " ".join(c.cmdline())]


@pytest.mark.processes
def test_local_processes_give_the_table_of_one_process():
    assert sweep(NOISY, GRID, 3, workers=2) == sweep(NOISY, GRID, 3, workers=1)


@pytest.mark.processes
def test_cancelling_leaves_no_process():
    def cancel(done, total):
        if done:
            assert pool_workers()
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(NOISY, GRID, 10_000, workers=2, progress=cancel)
    until(lambda: not pool_workers())


@pytest.mark.processes
def test_a_dead_process_ends_in_a_message():
    def kill(done, total):
        if done == 1:
            pool_workers()[0].kill()

    with pytest.raises(WorkError, match="process died"):
        sweep(NOISY, GRID, 2000, workers=2, progress=kill)


WITHOUT = "import sys; sys.modules['{}'] = None; from distributed.cli.dask_{} import main; main()"


@pytest.fixture
def cluster(tmp_path):
    with ExitStack() as stack:

        def start(part, *flags, lacking="nothing"):
            log = stack.enter_context(open(tmp_path / f"{len(list(tmp_path.iterdir()))}.log", "w"))
            command = [sys.executable, "-c", WITHOUT.format(lacking, part), *flags]
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            process = stack.enter_context(subprocess.Popen(command + local, stderr=log))
            stack.callback(process.kill)
            return process

        def logged(pattern):
            return re.findall(pattern, (tmp_path / "0.log").read_text())

        scheduler = start("scheduler", "--port", "0", lacking="encobs")
        address = until(lambda: logged(r"Scheduler at:\s+(\S+)"))[0]
        workers = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        until(lambda: len(logged("Register worker")) == 2)
        yield address, workers, scheduler


@pytest.mark.processes
def test_a_dask_cluster_may_lose_a_worker_and_says_so_if_it_is_killed(cluster, tmp_path):
    """Its scheduler has no encobs."""
    address, workers, scheduler = cluster
    grid, stopped_at = {"amplitude": parse_values("0.01:0.1:10"), "noise": [0, 0.004, 0.01]}, []

    def stop_one(done, total):
        if done >= 5 and not stopped_at:
            stopped_at.append(done / total)
            workers[0].kill()

    remote = sweep(NOISY, grid, 20, scheduler=address, progress=stop_one)
    assert stopped_at[0] < 0.5 and workers[0].poll() is not None
    assert remote == sweep(NOISY, grid, 20, workers=1)

    (tmp_path / "s.json").write_text(NOISY.to_json())
    command = [sys.executable, "-m", "encobs", "sweep", str(tmp_path / "s.json"), "--seeds", "9000"]
    command += ["--vary", "amplitude=1,2", "--scheduler", address]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as program:
        until(lambda: (tmp_path / "0.log").read_text().count("Receive client connection") == 2)
        scheduler.kill()
        said = program.stderr.read()
    assert program.returncode == 3 and "Traceback" not in said and "is gone" in said


def test_an_address_that_is_none_is_refused():
    with pytest.raises(InputError, match="no Dask scheduler answers"):
        sweep(NOISY, GRID, 1, scheduler="nonsense://127.0.0.1:0")
