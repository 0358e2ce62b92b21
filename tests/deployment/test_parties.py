"""The parties as processes, through mosquitto: with packets really dropped, repeated and forged."""

import csv
import json
import signal

import numpy as np
import pytest

import encobs
from encobs import example
from encobs.bench.parties import find_mosquitto
from encobs.bench.soak import soak
from encobs.cli import main
from encobs.deployment.folders import Folder
from encobs.deployment.link import INBOX_MESSAGES
from encobs.deployment.messages import open_stub
from encobs.design.experiment import experiment_of
from tests.support.noisy import log_text
from tests.support.parties import guarded, site_of, url
from tests.support.scenarios import attack, insecure, run
from tests.support.waiting import until

pytestmark = pytest.mark.processes

RECEIVERS = ("network", "keyholder")


def column(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])


def start_receivers(site, broker, *flags):
    site.start("network", broker)
    site.start("keyholder", broker, *flags)
    until(lambda: all("started" in site.said(role) for role in RECEIVERS))


def test_the_papers_experiment_comes_out_as_in_one_process(tmp_path):
    """Through TLS and a login, from a log file that then ends."""
    (tmp_path / "log.csv").write_text(log_text(example().edit({"plant.sensor_noise": 1e-4})))
    table = np.loadtxt(tmp_path / "log.csv", delimiter=",", skiprows=1)
    table[25:30, 4] += 1
    np.savetxt(
        tmp_path / "log.csv", table, delimiter=",", header="time,u1,y1,y2,y3,y4,y5", comments=""
    )
    scenario = example().edit({"attacks": [], "plant.sensor_noise": 1e-4})
    with site_of(scenario, tmp_path) as site:
        port, _ = site.broker(None, *guarded(tmp_path))
        broker = f"mqtts://ann:p%40ss@127.0.0.1:{port}?ca={tmp_path / 'cert.pem'}"
        for wrong in (broker.replace("p%40ss", "guess"), broker.partition("?")[0]):
            assert main(["party", str(tmp_path / "network"), "--broker", wrong]) == 2
        site.listen(broker)
        start_receivers(site, broker)
        site.start("plant", broker, "--source", tmp_path / "log.csv", "--speed", "max")
        assert site.parties["plant"].wait(60) == 0
        until(lambda: "ended" in [report["status"] for report in site.reports("alarm/keyholder")])
        network, holder = (site.rows(role, 50)[:50] for role in RECEIVERS)
    trace = run(
        insecure(
            encobs.with_recording(
                scenario, tmp_path / "log.csv", time="time", inputs=[2], outputs=[3, 4, 5, 6, 7]
            )
        )
    )
    assert column(network, "step").tolist() == list(range(50))
    assert np.allclose(column(network, "residue")[6:], trace.residue[6:], rtol=1e-9)
    assert np.allclose(column(holder, "estimate_5")[6:], trace.estimate[6:, 4], rtol=1e-9)
    assert column(holder, "keyholder_alarm").nonzero()[0].tolist() == list(range(26, 36))
    assert not {"estimate_1", "reading_1", "keyholder_residue"} & network[0].keys()
    alarm = next(report for report in site.reports("alarm/network") if report["alarm"])
    assert (alarm["step"], alarm["suspects"], alarm["suspect_names"]) == (26, "3", "angle 3")
    assert not any(isinstance(value, list | dict) for value in alarm.values())
    assert {frozenset(report) for report in site.reports("alarm/network")} == {frozenset(alarm)}
    assert "ALARM at step 26; suspected: angle 3" in site.said("network")
    assert max(map(len, site.heard["state"])) < 2000


class Relay:
    """From the plant side's broker to the others', and back."""

    def __init__(self, site, near, far):
        self.copies, self.recorded = [], []
        outward = ["encobs/+/plant", "encobs/+/health/plant"]
        self.far = site.listen(
            far,
            ["encobs/+/hello/+", "encobs/+/again/network"],
            lambda *message: self.near.publish(*message),
        )
        self.near = site.listen(near, outward, self._pass_on)

    def _pass_on(self, topic, payload):
        is_packet = not topic.endswith("health/plant")
        self.recorded += [(topic, payload)] * is_packet
        for _ in range(self.copies.pop() if is_packet and self.copies else 1):
            self.far.publish(topic, payload)


def test_every_fault_is_reported_and_mended_with_no_wrong_verdict_and_no_seed_twice(tmp_path):
    rare = {"attacks": [], "observer.false_alarm_rate": 1e-12}
    with site_of(insecure(example("noisy_drive").edit(rare)), tmp_path) as site:
        (near, _), (far, broker) = site.broker(), site.broker()
        relay = Relay(site, url(near), url(far))
        site.listen(url(far), ["encobs/+/alarm/+", "encobs/+/health/+"])

        def start(role):
            site.start(role, *((url(near), "--speed", 20) if role == "plant" else (url(far),)))

        def recovers(act, *roles, **told):
            """After `act`, one of these parties tells this, and then both give verdicts again."""
            marks = {role: len(site.heard[f"alarm/{role}"]) for role in RECEIVERS}

            def since(role):
                return site.reports(f"alarm/{role}", marks[role])

            act()
            until(lambda: any(told.items() <= r.items() for role in roles for r in since(role)))
            marks = {role: len(site.heard[f"alarm/{role}"]) for role in RECEIVERS}
            until(
                lambda: all(
                    [r["status"] for r in since(role)[-10:]] == ["normal"] * 10
                    for role in RECEIVERS
                )
            )

        def counted(name):
            return site.reports("health/network", -1)[0][name]

        def kill(role, seen_by, status):
            site.parties[role].kill()
            until(lambda: site.reports(f"alarm/{seen_by}", -1)[0]["status"] == status)
            start(role)

        recovers(
            lambda: [start(role) for role in (*RECEIVERS, "plant")], "network", status="normal"
        )
        faults, relay.copies = counted("faults"), [3]
        topic, old = relay.recorded[1]
        relay.far.publish(topic, old[:-1] + bytes([old[-1] ^ 1]))
        relay.far.publish(topic, b"nonsense")
        until(lambda: counted("duplicates") >= 2 and counted("refused") == 2)
        assert counted("faults") == faults

        mark, relay.copies = len(site.heard["alarm/keyholder"]), [0, 1, 0, 0]
        until(lambda: counted("last_fault") == "lost_packet" and not relay.copies)
        until(lambda: len(site.heard["alarm/keyholder"]) > mark + 60)
        mended = site.reports("alarm/keyholder", mark)
        assert {r["status"] for r in mended} == {"normal"}
        assert set(np.diff([r["step"] for r in mended])) == {1}
        recovers(lambda: kill("plant", "network", "silent"), "network", fault="plant_started")
        recovers(
            lambda: kill("keyholder", "keyholder", "offline"), "network", fault="keyholder_started"
        )

        def replay_to_a_new_network():
            site.parties["plant"].send_signal(signal.SIGSTOP)
            kill("network", "network", "offline")
            until(lambda: site.reports("alarm/network", -1)[0]["status"] == "waiting")
            mark = len(site.heard["alarm/network"])
            for message in relay.recorded[:100]:
                relay.far.publish(*message)
            until(lambda: len(site.heard["alarm/network"]) > mark)
            assert {r["status"] for r in site.reports("alarm/network", mark)} == {"waiting"}
            site.parties["plant"].send_signal(signal.SIGCONT)

        recovers(replay_to_a_new_network, "keyholder", fault="network_started")

        def stall():
            site.parties["keyholder"].send_signal(signal.SIGSTOP)
            sent = len(relay.recorded)
            until(lambda: len(relay.recorded) > sent + 1.5 * INBOX_MESSAGES)
            site.parties["keyholder"].send_signal(signal.SIGCONT)

        recovers(stall, "keyholder", status="out_of_step", fault="too_slow")
        assert (
            max(health["backlog"] for health in site.reports("health/keyholder")) <= INBOX_MESSAGES
        )

        def restart_the_broker():
            broker.kill()
            until(lambda: "the broker was lost" in site.said("network"))
            site.broker(far)

        recovers(restart_the_broker, *RECEIVERS, status="normal")
        reports = [r for role in RECEIVERS for r in site.reports(f"alarm/{role}")]
        assert all(r["alarm"] is (False if r["status"] == "normal" else None) for r in reports)
    folder = Folder.open(tmp_path / "network")
    packets = {data for _, data in relay.recorded}  # one that is sent again is the same bytes
    seeds = [open_stub(folder, "plant", "packet", data).header["seed"] for data in packets]
    assert len(set(seeds)) == len(seeds) > 500


@pytest.mark.parametrize(("disclosure", "calm"), [("relations", "partial"), ("sealed", "sealed")])
def test_a_server_never_says_normal_of_a_sensor_that_it_cannot_see(tmp_path, disclosure, calm):
    changes = {"parameters.disclosure": disclosure, "plant.feedback": None, "steps": 150}
    scenario = insecure(encobs.tune(example("noisy_tank").edit(changes)))
    with site_of(scenario, tmp_path) as site:
        broker = url(site.broker()[0])
        site.listen(broker)
        start_receivers(site, broker)
        site.start("plant", broker, "--speed", "max")
        network, holder = (site.rows(role, 150)[:150] for role in RECEIVERS)
        until(lambda: site.reports("alarm/network"))
    assert [holder[t]["status"] for t in (90, 149)] == ["normal", "alarm"]
    assert holder[149]["suspects"] == "1" and network[90]["status"] == calm
    assert network[149]["status"] == ("alarm" if disclosure == "relations" else "sealed")
    assert "normal" not in {row["status"] for row in network}
    assert "tank 3; tank 4" in site.reports("alarm/network")[-1]["unseen_names"]


def test_a_gateways_readings_stay_off_the_broker_and_its_faults_are_told(tmp_path):
    scenario = insecure(attacks=[], steps=80)
    v = experiment_of(scenario).trajectory.v
    messages = [
        {"timestamp": 1.7e12 + 100 * t, "torque": row[0]} | {f"y{i}": row[i] for i in range(1, 6)}
        for t, row in enumerate(v.tolist())
    ]
    messages[20]["y2"], messages[70]["y3"] = "n/a", 7.654321
    messages[40:43], messages[10:10] = [], messages[9:10]
    with site_of(scenario, tmp_path) as site:
        (port, _), (own, _) = site.broker(), site.broker()
        site.listen(url(port))
        gateway = site.listen(url(own), ["out"])
        start_receivers(site, url(port), "--estimates", url(own, "/out"))
        site.start("plant", url(port), "--source", url(own, "/line/1"))
        until(
            lambda: "warming_up" in [report["status"] for report in site.reports("alarm/keyholder")]
        )
        for message in messages:
            gateway.publish("line/1", json.dumps(message).encode())
        until(lambda: 80 in [report["step"] for report in site.reports("out")])
        rows = {int(row["step"]): row for row in site.rows("network") if row["alarm"]}
        until(lambda: site.reports("alarm/network", -1)[0]["alarm"] is None)
    assert [(rows[t]["status"], rows[t]["fault"]) for t in (19, 22, 39, 44, 60)] == [
        ("normal", ""),
        ("degraded", ""),
        ("normal", ""),
        ("degraded", ""),
        ("normal", ""),
    ]
    assert float(rows[60]["timestamp"]) == 1.7e12 + 100 * 59
    assert [t for t, row in rows.items() if row["alarm"] == "1"] == list(range(71, 77))
    assert "“y2” is" in site.said("plant") and site.reports("out")[-1]["estimate_1"] is not None
    public = b"".join(
        b"".join(payloads) for topic, payloads in site.heard.items() if topic != "out"
    )
    assert b"7.654321" not in public and b"estimate_1" not in public


def test_a_gateways_nulls_and_lost_messages_hide_no_lie_and_start_no_epoch(tmp_path):
    scenario = insecure("noisy_drive", attacks=[], steps=120)
    v, names = experiment_of(scenario).trajectory.v, ["u1", "y1", "y2", "y3", "y4", "y5"]
    v = v + 0.01 * np.outer((np.arange(120) >= 40) & (np.arange(120) < 70), np.eye(6)[3])
    messages = [
        dict(zip(names, row, strict=True))
        | {"timestamp": 1.7e12 + 100 * t}
        | ({"y3": None} if t % 12 == 11 else {})
        | ({"y5": "Bad"} if t >= 90 else {})
        for t, row in enumerate(v.tolist())
        if t not in (20, 21)
    ]
    messages.insert(30, {"heartbeat": 1})
    with site_of(scenario, tmp_path) as site:
        (port, _), (own, _) = site.broker(), site.broker()
        site.listen(url(port))
        gateway = site.listen(url(own), ["out"])
        start_receivers(site, url(port))
        site.start("plant", url(port), "--source", url(own, "/line/1"))
        until(lambda: "warming_up" in [r["status"] for r in site.reports("alarm/keyholder")])
        for message in messages:
            gateway.publish("line/1", json.dumps(message).encode())
        for role in RECEIVERS:
            rows = site.rows(role, 121)[10:121]
            assert [int(row["step"]) for row in rows if row["status"] != "normal"] == [
                *range(41, 83)
            ]
            assert {row["status"] for row in rows} == {"normal", "alarm"}
            assert [rows[t - 10]["missing"] for t in (12, 21, 100)] == ["3", "1 2 3 4 5", "5"]
        away = scenario.plant.sensors[4]
        until(lambda: away in [report["away_names"] for report in site.reports("alarm/network")])
        until(lambda: f"away: {away}" in site.said("keyholder"))


def test_an_alarm_and_its_event_outlive_a_kill_and_end_only_on_evidence(tmp_path):
    lie = attack("bias", [1], 60, 100_000, amplitude=3)
    scenario = insecure("noisy_tank", attacks=[lie], plant__feedback=None, steps=100_000)
    with site_of(scenario, tmp_path) as site:
        broker, flags = url(site.broker()[0]), ("--events", tmp_path / "events.csv")
        site.listen(broker, ["encobs/+/alarm/+"])
        start_receivers(site, broker, *flags)
        site.start("plant", broker, "--speed", 100)
        until(lambda: "alarm" in [row["status"] for row in site.rows("keyholder")[-1:]])
        site.parties["keyholder"].kill()
        site.parties["plant"].kill()
        (tmp_path / "plant" / "scenario.json").write_text(scenario.edit({"attacks": []}).to_json())
        before = len(site.rows("keyholder"))
        site.start("keyholder", broker, *flags)
        site.start("plant", broker, "--speed", 100)
        until(lambda: "normal" in [row["status"] for row in site.rows("keyholder")[before:]])
        until(lambda: (tmp_path / "events.csv").read_text().count("\n") == 5)
    offline, *later = site.rows("keyholder")[before:]
    standing = [row for row in later if row["status"] == "alarm"]
    assert offline["status"] == "offline" and later[: len(standing)] == standing
    assert len(standing) > 64 and {row["suspects"] for row in standing} == {"1"}
    events = list(csv.DictReader((tmp_path / "events.csv").open()))
    assert [event["sensors"] for event in events] == ["", "tank 1", "", "tank 1", ""]
    assert events[1]["note"].endswith("the party stopped during it")
    assert events[1]["start_step"] == "61"
    assert events[2]["note"].startswith("not watched; no contact")
    assert "held over" in events[3]["note"]
    assert events[0]["end"] < events[2]["start"] < events[2]["end"] == events[3]["start"]


def test_a_short_soak():
    if not find_mosquitto():
        pytest.skip("needs mosquitto")
    found = soak(insecure("noisy_tank", attacks=[], plant__feedback=None), 3000)
    assert found.counts["normal"] > 1500 and found.worst_share < 1 and len(found.caught) == 3
    assert found.counts["kills"] and found.counts["packets lost"]
    assert not found.counts["false alarms"]


def test_a_simulated_plant_is_steered_through_the_broker_and_runs_past_its_steps(tmp_path):
    lie = [attack(amplitude=1, start=20, stop=40)]
    scenario = insecure(plant__feedback="safe", attacks=lie)
    with site_of(scenario, tmp_path) as site:
        port, _ = site.broker()
        start_receivers(site, url(port))
        site.start("plant", url(port), "--speed", "max")
        rows = site.rows("plant", 120)
    assert np.allclose(column(rows, "state_5")[:50], run(scenario).state[:, 4], atol=1e-3)


def test_a_steered_plant_says_when_its_estimate_stays_away_and_is_steered_again(tmp_path):
    with site_of(insecure(plant__feedback="safe", attacks=[]), tmp_path) as site:
        port, _ = site.broker()
        start_receivers(site, url(port))
        site.start("plant", url(port), "--speed", "10")
        for times in (1, 2):  # it complains again only if it has gone back to waiting
            site.rows("keyholder", len(site.rows("plant", 1)) + 20)
            site.parties["keyholder"].send_signal(signal.SIGSTOP)
            until(lambda times=times: site.said("plant").count("no estimate came") == times)
            site.parties["keyholder"].send_signal(signal.SIGCONT)
