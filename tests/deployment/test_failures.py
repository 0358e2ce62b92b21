"""No party fails in silence. Each runs in this process, against a real broker."""

import socket
import ssl
import threading

import numpy as np
import pytest

from encobs import InputError
from encobs.deployment.folders import Folder
from encobs.deployment.link import Address, Delivery, Inbox, Link
from encobs.deployment.local import free_ports
from encobs.deployment.messages import seal, unseal
from encobs.deployment.party import Options
from encobs.deployment.starting import party_of
from encobs.design.experiment import experiment_of
from encobs.protocol.packets import STEP_WRAP
from encobs.simulation.sources import Sample
from tests.support.parties import guarded, site_of, url
from tests.support.scenarios import insecure
from tests.support.waiting import until

pytestmark = pytest.mark.processes
SCENARIO = insecure("noisy_tank", attacks=[], plant__feedback=None)


def address(text, flag="--broker"):
    return Address.parse(text, flag, needs_topic=flag != "--broker")


@pytest.fixture
def site(tmp_path):
    with site_of(SCENARIO, tmp_path) as site:
        yield site


@pytest.fixture
def start(site):
    parties = []

    def party(role, broker, **options):
        parties.append(
            party_of(Folder.open(site.folder / role), Options(address(broker), **options))
        )
        return parties[-1]

    yield party
    for each in parties:
        for link in each._links:
            link.close()


def test_each_broker_that_is_down_is_named_by_its_flag(site, start, capsys):
    port, down = site.broker()[0], url(free_ports(1)[0], "/x")
    places = {name: address(down, f"--{name}") for name in ("alarms", "estimates")}
    start("keyholder", url(port), **places)._watch_the_broker()
    start("plant", url(port), source=down)._watch_the_broker()
    said = capsys.readouterr().err
    assert all(f"(--{flag}) does not answer" in said for flag in ("alarms", "estimates", "source"))
    assert "(--broker)" not in said and said[:2] == "20"


def test_one_broker_with_two_listeners_is_not_apart_from_itself(site, start):
    other = free_ports(1)[0]
    port, _ = site.broker(None, "allow_anonymous true", f"listener {other} 127.0.0.1")
    with pytest.raises(InputError, match=r"--source: .* hears what is sent"):
        start("plant", url(port), source=url(other, "/line"))


def test_a_missing_client_certificate_is_named(site):
    settings = *guarded(site.folder), "require_certificate true", f"cafile {site.folder}/cert.pem"
    secure = f"mqtts://127.0.0.1:{site.broker(None, *settings)[0]}?ca={site.folder}/cert.pem"
    assert ssl.HAS_TLSv1_3
    try:
        link = Link(address(secure))
        link.close()
        words = link.trouble  # where the broker's reset overtakes its alert
    except InputError as error:
        words = str(error)
    assert "client certificate" in words


def test_a_refused_subscription_is_an_error():
    with socket.create_server(("127.0.0.1", 0)) as listener:

        def refuse():
            with listener.accept()[0] as client:
                client.recv(1000)
                client.sendall(bytes([0x20, 2, 0, 0]))
                client.sendall(bytes([0x90, 3, *client.recv(1000)[2:4], 0x80]))
                client.recv(1000)

        threading.Thread(target=refuse, daemon=True).start()
        with pytest.raises(InputError, match="refuses the subscription to “line/#”"):
            Link(address(url(listener.getsockname()[1])), Inbox(), ["line/#"])


class Chain:
    """The three parties, with each message handed on at once."""

    def __init__(self, site, start):
        broker = url(site.broker()[0])
        self.plant, self.network, self.holder = (
            start(role, broker, csv=str(site.folder / f"{role}.csv"))
            for role in ("plant", "network", "keyholder")
        )
        self.change, self.sent = None, []
        self.plant.send, self.network.send = self._from_the_plant, self._from_the_network
        self.plant._nonces = {
            party.folder.role: party._nonce for party in (self.network, self.holder)
        }
        self.plant.begin_epoch("")

    def _from_the_plant(self, topic, payload):
        self.sent.append(payload)
        self.network.take(Delivery(self.network.link, topic, payload, 0))

    def _from_the_network(self, topic, payload):
        if topic == "state":
            self.holder.take(Delivery(self.holder.link, topic, payload, 0))

    def feed(self, rows):
        for v in rows:
            u, y = np.split(v, [SCENARIO.plant.m])
            self.plant.encrypt(Sample(u, y, np.zeros(4)), 0.0, np.zeros(len(v), bool))


def test_a_signed_packet_that_makes_no_sense_is_a_fault_and_no_crash(site, start):
    chain = Chain(site, start)
    chain.feed(experiment_of(SCENARIO).trajectory.v[:3])
    good = unseal(chain.plant.folder, "plant", "packet", chain.sent[-1])
    header = good.header | {"index": 3}
    damages = [{"index": "3"}, {"seed": "zz"}, {"u": ""}, {"missing": [99]}, {"read_at": None}]
    packets = [(header | damage, good.body) for damage in damages]
    packets += [({}, b""), (header, b"V"), (header, good.body), (header | {"index": -1}, good.body)]
    for faults, packet in enumerate(packets, 1):
        chain.plant.send("plant", stub := seal(chain.plant.folder, "packet", *packet))
        chain.network.send("state", seal(chain.network.folder, "state", {}, stub))
        assert (chain.network.counts["faults"], chain.network.fault) == (faults, "bad_packet")
    assert chain.holder.fault == "bad_packet"
    assert [site.rows(role)[-1]["status"] for role in ("network", "keyholder")] == [
        "out_of_step"
    ] * 2


def test_the_step_counter_may_wrap(site, start):
    chain, v = Chain(site, start), experiment_of(SCENARIO).trajectory.v
    chain.feed(v[:40])
    late = STEP_WRAP - 5
    chain.plant._side._step = chain.network._columns.step = chain.holder._holder.step = late
    chain.network._next = chain.holder._next = late
    chain.feed(v[40:50])
    assert [(row["step"], row["status"]) for row in site.rows("keyholder")[-1:]] == [
        (str(STEP_WRAP + 5), "normal")
    ]


def test_an_honest_plant_that_outgrows_its_range_is_reported_as_that(site, start, capsys):
    shaken = {"kind": "binary", "amplitude": 200, "period": 20, "start": 60}
    changes = {"plant.excitation": shaken, "plant.input_limits": None, "steps": 100}
    wild = experiment_of(SCENARIO.edit(changes)).trajectory.v
    Chain(site, start).feed(wild)
    until(lambda: len(site.rows("keyholder")) > 100)
    alarms = [row for row in site.rows("keyholder") if row["status"] == "alarm"]
    assert alarms and {row["fault"] for row in alarms} == {"out_of_range"}
    assert site.rows("keyholder")[55]["fault"] == ""
    assert f"sized for: {SCENARIO.plant.inputs[0]}" in capsys.readouterr().err
