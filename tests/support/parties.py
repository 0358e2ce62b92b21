"""Real parties on real brokers, with a relay between the plant side and the rest."""

import csv
import datetime
import ipaddress
import json
import subprocess
import threading
from collections import defaultdict
from contextlib import ExitStack, contextmanager

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from encobs import deploy
from encobs.bench.parties import find_mosquitto, mosquitto
from encobs.deployment.link import Address, Inbox, Link
from encobs.deployment.local import free_ports, running
from tests.support.programs import program
from tests.support.waiting import until


def url(port, topic=""):
    return f"mqtt://127.0.0.1:{port}{topic}"


class Site:
    def __init__(self, folder, stack):
        self.folder, self._stack = folder, stack
        self.parties, self.heard = {}, defaultdict(list)

    def broker(self, port=None, *settings):
        port = port or free_ports(1)[0]
        return port, self._stack.enter_context(mosquitto(self.folder, port, *settings))

    def start(self, role, broker, *flags):
        log = self._stack.enter_context(open(self.folder / f"{role}.log", "a"))  # noqa: SIM115
        options = ["--broker", broker, "--csv", self.folder / f"{role}.csv", *flags]
        process = running("encobs", "party", self.folder / role, *options, stderr=log.fileno())
        self.parties[role] = self._stack.enter_context(process)

    def listen(self, address, topics=("#",), hear=None):
        """Keeps each message under its topic's last two parts."""
        inbox, done = Inbox(), threading.Event()
        link = Link(Address.parse(address, "--broker"), inbox, topics)

        def pump():
            while not done.is_set():
                if delivery := inbox.get(0.1):
                    if hear:
                        hear(delivery.topic, delivery.payload)
                    else:
                        self.heard[delivery.topic.split("/", 2)[-1]].append(delivery.payload)

        threading.Thread(target=pump, daemon=True).start()
        self._stack.callback(link.close)
        self._stack.callback(done.set)
        return link

    def reports(self, topic, since=0):
        return [json.loads(payload) for payload in self.heard[topic][since:]]

    def rows(self, role, least=0):
        def read():
            path = self.folder / f"{role}.csv"
            lines = path.read_text().splitlines(keepends=True) if path.exists() else []
            return list(csv.DictReader(line for line in lines if line.endswith("\n")))

        until(lambda: len(read()) >= least)
        return read()

    def said(self, role):
        return (self.folder / f"{role}.log").read_text()


@contextmanager
def site_of(scenario, folder):
    if not find_mosquitto():
        pytest.skip("needs mosquitto: `apt install mosquitto`, or your system's package.")
    deploy(scenario, folder)
    with ExitStack() as stack:
        site = Site(folder, stack)
        yield site
        assert not [role for role in site.parties if "Traceback" in site.said(role)]


def guarded(folder):
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=test")
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(1)
    loopback = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    draft = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate, pem = (
        draft.add_extension(loopback, False).sign(key, hashes.SHA256()),
        serialization.Encoding.PEM,
    )
    (folder / "cert.pem").write_bytes(certificate.public_bytes(pem))
    plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    (folder / "key.pem").write_bytes(key.private_bytes(pem, *plain))
    subprocess.run(
        [program("mosquitto_passwd"), "-c", "-b", folder / "logins", "ann", "p@ss"], check=True
    )
    return (
        f"certfile {folder}/cert.pem",
        f"keyfile {folder}/key.pem",
        f"password_file {folder}/logins",
    )
