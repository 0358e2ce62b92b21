"""A connection to an MQTT broker.

Everything goes at QoS 0, and nothing is retained: a broker may drop or repeat messages at any QoS,
so the parties mend that themselves, and no queue can build up behind a party that is away.
"""

import os
import queue
import re
import socket
import ssl
import sys
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from time import monotonic
from typing import Any, Self
from urllib.parse import parse_qs, unquote, urlsplit

import paho.mqtt.client as mqtt

from encobs.common.errors import InputError, excerpt

INBOX_MESSAGES = 512
_KEEPALIVE_SECONDS = 5
_FIRST_ANSWER_SECONDS = 3
_LARGEST_BYTES = 16 << 20
_LONGEST_TOPIC = 60_000
_NO_ANSWER = "does not answer"
_CERTIFICATE = "this party: it wants a client certificate that it trusts; add ?cert=FILE&key=FILE"
_FORM = "write mqtt://HOST:PORT, or mqtts://USER@HOST:PORT?ca=FILE"


@dataclass(frozen=True)
class Address:
    """`mqtt[s]://[USER[:PASSWORD]@]HOST[:PORT][/TOPIC][?ca=FILE&cert=FILE&key=FILE]`."""

    host: str
    port: int
    topic: str = ""
    login: tuple[str, str | None] | None = None
    tls: ssl.SSLContext | None = None
    flag: str = "--broker"  # that gave it

    @classmethod
    def parse(cls, text: str, flag: str, *, needs_topic: bool = False) -> Self:
        """A password that is not in it comes from the environment, as ENCOBS_BROKER_PASSWORD does
        for --broker."""
        try:
            parts = urlsplit(text, allow_fragments=False)
            port = parts.port or (8883 if parts.scheme == "mqtts" else 1883)
        except ValueError:
            raise InputError(_FORM, flag) from None
        files = {name: values[-1] for name, values in parse_qs(parts.query).items()}
        if (
            parts.scheme not in ("mqtt", "mqtts")
            or not parts.hostname
            or files.keys() - {"ca", "cert", "key"}
        ):
            raise InputError(_FORM, flag)
        if files and parts.scheme == "mqtt":
            raise InputError("certificates need mqtts://", flag)
        if needs_topic != bool(topic := unquote(parts.path[1:])):
            raise InputError(
                "add the topic, as in mqtt://HOST:PORT/site/line1"
                if needs_topic
                else f"takes no topic; {_FORM}",
                flag,
            )
        if flag != "--source" and set(topic) & set("+#"):
            raise InputError("a topic to publish on has no + or #", flag)
        *upper, last = topic.split("/")
        is_wild = [level for level in (*upper, last) if set(level) & set("+#")]
        if {*is_wild} - {"+", "#"} or "#" in upper:
            raise InputError("in a topic, + stands for a whole level, and # for all the last", flag)
        if "\0" in topic or len(topic.encode(errors="replace")) > _LONGEST_TOPIC:
            raise InputError(f"a topic has at most {_LONGEST_TOPIC:,} bytes, and no zero", flag)
        password = unquote(parts.password or "") or os.environ.get(
            f"ENCOBS_{flag[2:].upper()}_PASSWORD"
        )
        login = (unquote(parts.username), password) if parts.username else None
        tls = _tls(files, flag) if parts.scheme == "mqtts" else None
        return cls(parts.hostname, port, topic, login, tls, flag)

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"

    def is_same_broker(self, other: "Address") -> bool:
        return self.port == other.port and bool(self._names() & other._names())

    def _names(self) -> set[str]:
        try:
            return {self.host, *(str(found[4][0]) for found in socket.getaddrinfo(self.host, None))}
        except (OSError, UnicodeError):
            return {self.host}


def _tls(files: dict[str, str], flag: str) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=files.get("ca"))
        if "cert" in files:
            context.load_cert_chain(files["cert"], files.get("key"))
    except OSError as error:
        raise InputError(f"cannot use its certificates: {error.strerror or error}", flag) from None
    return context


@dataclass(frozen=True)
class Delivery:
    link: "Link"
    topic: str
    payload: bytes
    at: float  # on the monotonic clock


class Inbox:
    """Of one party, from all of its links. What does not fit is dropped, and noted."""

    def __init__(self) -> None:
        self._queue: queue.Queue[Delivery] = queue.Queue(INBOX_MESSAGES)
        self._has_overflowed = False

    def __len__(self) -> int:
        return self._queue.qsize()

    def put(self, delivery: Delivery) -> None:
        try:
            self._queue.put_nowait(delivery)
        except queue.Full:
            self._has_overflowed = True

    def get(self, seconds: float) -> Delivery | None:
        try:
            return self._queue.get(timeout=max(seconds, 0))
        except queue.Empty:
            return None

    def drop_backlog(self) -> bool:
        """After an overflow, all that waits is stale. Whether there was one."""
        if overflowed := self._has_overflowed:
            while self.get(0):
                pass
            self._has_overflowed = False
        return overflowed


class Link:
    """It connects when it can, and again after a loss. A refused login, certificate or subscription
    is an error. `tried` topics may be refused."""

    def __init__(
        self,
        address: Address,
        inbox: Inbox | None = None,
        topics: Sequence[str] = (),
        will: tuple[str, bytes] | None = None,
        tried: Sequence[str] = (),
    ) -> None:
        self.address, self._inbox, self._topics, self._tried = address, inbox, topics, tried
        self.is_connected, self.losses = False, 0
        self.trouble = _NO_ANSWER  # why it is not connected, while it is not
        self._asked: dict[int | None, str] = {}  # the subscriptions that await their answer
        self._answered, self._refusal = threading.Event(), ""
        self._client = client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        client.reconnect_delay_set(1, 1)
        client.on_connect, client.on_disconnect = self._connected, self._disconnected
        client.on_message, client.on_socket_open = self._received, _without_delay
        client.on_subscribe, client.on_connect_fail = self._subscribed, self._failed
        if address.login:
            client.username_pw_set(*address.login)
        if address.tls:
            client.tls_set_context(address.tls)
            client.on_log = self._logged
        if will:
            client.will_set(*will)
        self._connect()

    def _connect(self) -> None:
        try:
            self._client.connect(self.address.host, self.address.port, _KEEPALIVE_SECONDS)
        except (ssl.SSLError, UnicodeError) as error:
            raise InputError(
                f"no secure connection to {self.address}: "
                f"{getattr(error, 'verify_message', None) or error.args[-1]}"
            ) from None
        except OSError:
            self._client.connect_async(self.address.host, self.address.port, _KEEPALIVE_SECONDS)
            self._answered.set()
        self._client.loop_start()
        self._answered.wait(_FIRST_ANSWER_SECONDS)
        self.require_welcome()

    def require_welcome(self) -> None:
        if self._refusal:
            self.close()
            where = self.address
            raise InputError(f"the broker at {where} refuses {self._refusal}", where.flag)

    def _connected(self, client: mqtt.Client, _: Any, flags: Any, reason: Any, __: Any) -> None:
        if reason.is_failure:
            is_final = reason in ("Not authorized", "Bad user name or password")
            self._refusal = f"this party: {reason}; check its login" if is_final else ""
            self.trouble = f"turns this party away ({reason})"
        else:  # paho does not subscribe again by itself
            topics = (*self._topics, *self._tried)
            self._asked = {client.subscribe(topic)[1]: topic for topic in topics}
            self.is_connected, self.trouble = True, _NO_ANSWER
        if reason.is_failure or not self._asked:
            self._answered.set()

    def _subscribed(self, _: mqtt.Client, __: Any, number: int, reasons: Any, ___: Any) -> None:
        topic = self._asked.pop(number, "")
        if reasons[0].is_failure and topic in self._topics:
            self._refusal = f"the subscription to {excerpt(topic, 100)}; check this party's rights"
        if not self._asked:
            self._answered.set()

    def _failed(self, *_: Any) -> None:
        """paho calls this while it handles the error, and does not pass it on."""
        if isinstance(error := sys.exception(), ssl.SSLCertVerificationError):
            self.trouble = f"has a certificate that is not trusted ({error.verify_message})"

    def _logged(self, _: mqtt.Client, __: Any, level: int, words: str) -> None:
        """Under TLS 1.3 a client's certificate is refused after the handshake has ended, which paho
        tells only its log."""
        if level == mqtt.MQTT_LOG_ERR and re.search("ALERT_.*(CERTIFICATE|UNKNOWN_CA)", words):
            self._refusal = _CERTIFICATE
            self._answered.set()

    def _disconnected(self, *_: Any) -> None:
        if not self.is_connected and self.trouble == _NO_ANSWER:
            advice = (
                "want a client certificate (?cert=FILE&key=FILE)"
                if self.address.tls
                else "want mqtts://"
            )
            self.trouble = f"hangs up at once, so it may {advice}"
        self.losses += self.is_connected
        self.is_connected = False
        self._answered.set()

    def _received(self, _: mqtt.Client, __: Any, message: mqtt.MQTTMessage) -> None:
        """A retained message is stale."""
        if (
            self._inbox is not None
            and not message.retain
            and len(message.payload) <= _LARGEST_BYTES
        ):
            self._inbox.put(Delivery(self, message.topic, bytes(message.payload), monotonic()))

    def publish(self, topic: str, payload: bytes) -> None:
        if self.is_connected:
            self._client.publish(topic, payload)

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()


def _without_delay(client: mqtt.Client, _: Any, connection: Any) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
