"""A real server that several people share: nobody stops the rest, and nothing is lost."""

import json
import os
import resource
import signal
import socket
import struct
import time
from pathlib import Path
from urllib.error import HTTPError

import numpy as np
import psutil
import pytest
import redis
from flask import Flask

from encobs import InputError, check, example
from encobs.bench.visitors import Visitor, heaviest, serving
from encobs.scenario.files import compact_json
from encobs.scenario.recording import Recording
from encobs.web.settings import ServerSettings
from encobs.web.shared.storage.store import Store
from encobs.web.shared.storage.uploads import reference_of
from tests.support.programs import redis_server
from tests.support.scenarios import insecure
from tests.support.waiting import until

pytestmark = pytest.mark.processes

ASYNC = {"Prefer": "respond-async"}
SLOW = insecure(steps=200_000, plant__feedback="estimate")


@pytest.fixture(scope="module")
def server():
    with serving("--cache-mb", "4") as running:
        yield running


def jobs(server):
    return Visitor(server.url).request("/health")["jobs"]


def act(visitor, name, text, **args):
    return visitor.request(f"/api/actions/{name}", {"scenario": text, "args": args})


def with_long_log(visitor):
    """The scenario's text, which names its log, and the log's samples."""
    values = np.random.default_rng(0).normal(size=(20_000, 6))
    log = Recording.of("long", list("uabcde"), values, None)
    text = act(visitor, "change", compact_json(insecure(recording=log)), changes={})["scenario"]
    assert "sha256:" in text
    return text, log.samples


def saved_samples(visitor, text):
    return visitor.request("/api/download/scenario", {"scenario": text})["recording"]["samples"]


@pytest.mark.parametrize("scenario", [SLOW, heaviest()], ids=["long", "wide"])
def test_slow_work_goes_to_a_worker_shows_progress_and_can_be_cancelled(server, scenario):
    slow, other = Visitor(server.url), Visitor(server.url)
    path = f"/api/errands/{slow.ask_for('attack-verdict', scenario, **ASYNC)['errand']}"
    until(lambda: slow.request(path)["share"])
    assert "response" in other.ask_for("parameter-verdict", insecure(seed=5), **ASYNC)
    assert slow.request(path)["doing"] and jobs(server) == 1
    slow.request(path, {})
    assert "It was cancelled" in json.dumps(slow.request(path))
    until(lambda: jobs(server) == 0)


def test_slow_work_stops_when_a_page_stops_asking_or_a_program_hangs_up(server):
    assert Visitor(server.url).ask_for("attack-verdict", SLOW, **ASYNC)["errand"]
    heavy = json.dumps({"scenario": compact_json(heaviest())}).encode()
    head = (
        "POST /api/actions/tune_parameters HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: "
        f"{len(heavy)}"
    )
    with socket.create_connection(("127.0.0.1", int(server.url.rpartition(":")[2]))) as program:
        program.sendall(f"{head}\r\n\r\n".encode() + heavy)
        until(lambda: jobs(server) == 2)
    until(lambda: jobs(server) == 0, seconds=15)


def test_a_program_gets_a_workers_answer_as_if_the_server_had_given_it(server):
    long = example().edit({"steps": 700_000})
    reply = act(Visitor(server.url), "tune_parameters", compact_json(long), disclosure="exact")
    assert reply["changed"] and json.loads(reply["scenario"])["steps"] == 700_000


def test_the_product_of_the_sizes_is_limited_though_the_scenario_opens():
    for kind, steps in (("deadbeat", 400_000), ("kalman", 300_000)):
        with pytest.raises(InputError, match="allow at most") as refusal:
            check(heaviest().edit({"steps": steps, "observer.kind": kind}))
        assert refusal.value.field == "steps"


def test_a_replay_larger_than_the_cache_keeps_its_frames_and_pushes_no_log_out(server):
    visitor = Visitor(server.url)
    text, samples = with_long_log(visitor)
    status = visitor.follow(visitor.start(insecure(steps=9000)))
    assert status["state"] == "done" and saved_samples(visitor, text) == samples
    assert len(visitor.request(f"/api/jobs/{status['token']}/frames/0")["seed"]) == 400


def test_limits_hold_for_a_request_and_for_all_of_a_sweeps_processes():
    with serving("--job-seconds", "4", "--job-mb", "256") as small:
        visitor = Visitor(small.url)
        with pytest.raises(HTTPError, match="503") as refusal:
            act(visitor, "tune_parameters", compact_json(heaviest()))
        assert b"limit of 4 s" in (reason := refusal.value.read()) or b"more memory" in reason
    with serving("--job-mb", "420") as small:
        visitor, large = (
            Visitor(small.url),
            example().edit({"parameters.N": 65536, "parameters.q": "2^200-75"}),
        )
        options = {"vary": {"amplitude": [1, 2]}, "seeds": 20, "encrypted": True}
        assert visitor.follow(visitor.start(large.edit({"steps": 8})))["state"] == "done"
        order = {"kind": "sweep", "scenario": compact_json(large), "options": options}
        assert "more memory" in visitor.follow(visitor.request("/api/jobs", order))["message"]


def test_a_worker_starts_under_a_hard_limit_below_its_own(server):
    """Its workers inherit the limit. The two that are warm are ended, so that a new one starts."""
    process, visitor = psutil.Process(server.process.pid), Visitor(server.url)
    process.rlimit(resource.RLIMIT_DATA, (4 << 30, 4 << 30))
    workers = process.children()
    for worker in workers:
        worker.kill()
    psutil.wait_procs(workers)
    assert visitor.follow(visitor.start(insecure(seed=7)))["state"] == "done"


def test_redis_may_fill_up_pause_and_come_back(tmp_path):
    with (
        redis_server(tmp_path) as (url, process),
        serving("--redis-url", url) as one,
        serving("--redis-url", url) as other,
    ):
        here, there, client = Visitor(one.url), Visitor(other.url), redis.from_url(url)
        text, samples = with_long_log(here)
        client.config_set("maxmemory", 1)
        assert there.request("/health")["cache"] == "out of order"
        assert saved_samples(there, text) == samples
        assert there.shows(there.follow(there.start(insecure())), insecure())
        client.config_set("maxmemory", 0)

        path = f"/api/jobs/{here.start(insecure(steps=200_000))['token']}"
        until(lambda: there.request(path)["parts"])
        process.send_signal(signal.SIGSTOP)
        assert (
            "just now"
            in there.request("/api/download/scenario", {"scenario": text})["problem"]["reason"]
        )
        assert [visitor.request(path)["state"] for visitor in (here, there)] == ["running"] * 2
        process.send_signal(signal.SIGCONT)
        before = here.request(path)["done"]
        until(lambda: there.request(path)["done"] > before)
        assert here.request(path)["state"] == "running" and saved_samples(there, text) == samples


def test_old_files_are_deleted_and_an_earlier_releases_log_is_still_found(tmp_path):
    store, log = Store(Flask("test"), ServerSettings(cache_dir=str(tmp_path))), b'"a log"'
    store.set("old", b"plant data")
    (expired,) = (tmp_path / "results").iterdir()
    expired.write_bytes(struct.pack("I", int(time.time()) - 1) + expired.read_bytes()[4:])
    store.set(reference_of(log), log)
    idle = [tmp_path / folder / ("a" * 32) for folder in ("jobs", "uploads")]
    for folder in idle:
        folder.mkdir(parents=True)
        (folder / "data").write_text("plant data")
        os.utime(folder, (0, time.time() - 25 * 3600))
    with serving("--cache-dir", str(tmp_path)) as server:
        until(lambda: not any(map(Path.exists, [expired, *idle])))
        assert Visitor(server.url).request(f"/api/logs/{reference_of(log)}") == "a log"
