"""Real server processes on loopback: their guards, their limits and their failures."""

import http.client
import socket
import subprocess
import sys
from pathlib import Path
from urllib.error import HTTPError

import psutil
import pytest

from encobs import example
from encobs.bench.visitors import Visitor, serving, visit_at_once
from encobs.observers import design_of
from encobs.scenario.files import compact_json
from encobs.simulation.plaintext import preview
from tests.support.programs import redis_server
from tests.support.scenarios import attack, insecure
from tests.support.waiting import until

pytestmark = pytest.mark.processes

ENDLESS = example().edit({"steps": 100_000})


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture(scope="module")
def server(cache):
    with serving("--cache-dir", str(cache), "--allow-host", "encobs.test") as running:
        yield running


def status_of(server, method, path, **headers):
    connection = http.client.HTTPConnection(server.url.removeprefix("http://"), timeout=30)
    connection.request(method, path, headers={k.replace("_", "-"): v for k, v in headers.items()})
    return connection.getresponse().status


def streaming(visitor, scenario):
    """Start a run, and wait for its first part."""
    path = f"/api/jobs/{visitor.start(scenario)['token']}"
    return until(lambda: (status := visitor.request(path))["parts"] and status)


def is_idle(server):
    return Visitor(server.url).request("/health")["jobs"] == 0


def test_guards(server):
    assert Visitor(server.url).request("/health")["cache"] == "ok"
    for path in ("/", "/health", "/_dash-layout", "/assets/icon.svg"):
        assert status_of(server, "GET", path, Host="elsewhere.test") == 400
        assert status_of(server, "GET", path, Host="encobs.test") == 200
    assert status_of(server, "POST", "/api/jobs", Content_Length="100000000") == 413
    assert status_of(server, "POST", "/api/jobs", Sec_Fetch_Site="cross-site") == 403


def test_twenty_visitors_each_get_their_own_trace(server):
    crowd = visit_at_once(server.url, 20)
    assert (crowd.errors, crowd.mixed) == (0, 0)


def test_a_result_is_kept_and_a_damaged_one_is_recomputed(server, cache):
    visitor, scenario = Visitor(server.url), insecure(seed=1)
    first = visitor.follow(visitor.start(scenario))
    assert visitor.start(scenario) == first
    for path in (*(cache / "results").iterdir(), *(cache / "jobs").glob("*/part-*")):
        if b"residue.npy" in path.read_bytes():
            path.write_bytes(path.read_bytes()[:-100])
    assert visitor.request(f"/api/jobs/{first['token']}/frames/0") == {"lost": True}
    again = visitor.follow(visitor.start(scenario))
    assert again["token"] != first["token"] and visitor.shows(again, scenario)
    assert not visitor.shows(again, insecure(seed=1, attacks=[]))


def test_leaving_stops_the_job(server):
    visitor = Visitor(server.url)
    status = streaming(visitor, ENDLESS)
    visitor.request(f"/api/jobs/{status['token']}/leave", {})
    until(lambda: is_idle(server), seconds=12)  # sooner than a job that nobody polls would stop
    assert visitor.follow(status)["state"] == "stopped"


def test_a_dead_worker_ends_in_a_message_and_the_next_run_works(server):
    visitor = Visitor(server.url)
    status = streaming(visitor, ENDLESS)
    for worker in psutil.Process(server.process.pid).children():
        worker.kill()
    assert "worker process died" in visitor.follow(status)["message"]
    assert visitor.shows(visitor.follow(visitor.start(insecure(seed=2))), insecure(seed=2))


def test_jobs_are_bounded_in_number_time_and_memory_and_end_with_their_server():
    with serving(
        "--workers", "1", "--queue", "0", "--job-seconds", "6", "--job-mb", "600"
    ) as small:
        visitor = Visitor(small.url)
        status = visitor.start(ENDLESS)
        with pytest.raises(HTTPError, match="503") as refusal:
            visitor.start(example())
        assert b"busy" in refusal.value.read()
        assert "limit of 6 s" in visitor.follow(status)["message"]
        until(lambda: is_idle(small))
        huge = example().edit({"parameters.N": 65536, "parameters.q": "2^1024-105"})
        assert "more memory" in visitor.follow(visitor.start(huge))["message"]
        workers = psutil.Process(small.process.pid).children()
    assert workers
    until(lambda: not any(w.is_running() and w.status() != "zombie" for w in workers))


def test_two_servers_share_a_replay_through_redis_and_outlive_it(tmp_path):
    with (
        redis_server(tmp_path) as (url, redis),
        serving("--redis-url", url) as one,
        serving("--redis-url", url) as other,
    ):
        here, there, scenario = (
            Visitor(one.url),
            Visitor(other.url),
            example().edit({"steps": 2000}),
        )
        begun = streaming(here, scenario)
        assert begun["state"] == "running" and there.start(scenario)["token"] == begun["token"]
        assert is_idle(other) and there.shows(there.follow(begun), scenario)

        interrupted = streaming(here, ENDLESS)
        redis.kill()
        assert there.follow(interrupted)["state"] == "lost"
        assert there.request("/health")["cache"] == "out of order"
        assert there.shows(there.follow(there.start(example())), example())


def test_app_py_gives_a_wsgi_object_and_takes_the_flags(tmp_path, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2])
    monkeypatch.setenv("ENCOBS_CACHE_DIR", str(tmp_path))
    script = "import app; print(app.server.test_client().get('/health').json['status'])"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "ok\n"
    with socket.create_server(("127.0.0.1", 0)) as taken:
        command = [sys.executable, "app.py", "--port", str(taken.getsockname()[1])]
        refused = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert refused.returncode == 2 and "choose another --host or --port" in refused.stderr


def test_an_injection_goes_on_from_where_it_falls(server, cache):
    visitor, scenario = Visitor(server.url), insecure(steps=900, plant__feedback="estimate")
    token = visitor.follow(visitor.start(scenario))["token"]

    def frames(token, chunk):
        return visitor.request(f"/api/jobs/{token}/frames/{chunk}")

    for start in (850, 500, 700):
        bias = attack(start=start, stop=start + 5, amplitude=1)
        scenario = scenario.edit({"attacks": [*scenario.attacks, bias]})
        order = {"kind": "replay", "scenario": compact_json(scenario), "after": token}
        before, token = token, visitor.follow(visitor.request("/api/jobs", order))["token"]
        assert frames(token, 0)["seed"] == frames(before, 0)["seed"]
        assert frames(token, 2)["seed"][-1] != frames(before, 2)["seed"][-1]
        shown = [residue for chunk in range(3) for residue in frames(token, chunk)["residue"]]
        assert shown == preview(design_of(scenario)).residue.tolist()
    with serving("--cache-dir", str(cache)) as other:
        assert Visitor(other.url).request(f"/api/jobs/{token}/frames/1") == frames(token, 1)
