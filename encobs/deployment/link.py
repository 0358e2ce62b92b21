"""A connection to an MQTT broker.

Everything goes at QoS 0, and nothing is retained: a broker may drop or repeat messages at any QoS,
so the parties mend that themselves, and no queue can build up behind a party that is away.
"""

import os
import queue
import socket
import ssl
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from time import monotonic
from typing import Any, Self
from urllib.parse import parse_qs, unquote, urlsplit

import paho.mqtt.client as mqtt

from encobs.common.errors import InputError

INBOX_MESSAGES = 512
_KEEPALIVE_SECONDS = 5
_FIRST_ANSWER_SECONDS = 3
_LARGEST_BYTES = 16 << 20
_FORM = "write mqtt://HOST:PORT, or mqtts://USER@HOST:PORT?ca=FILE"


@dataclass(frozen=True)
class Address:
    """`mqtt[s]://[USER[:PASSWORD]@]HOST[:PORT][/TOPIC][?ca=FILE&cert=FILE&key=FILE]`."""

    host: str
    port: int
    topic: str = ""
    login: tuple[str, str | None] | None = None
    tls: ssl.SSLContext | None = None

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
        password = unquote(parts.password or "") or os.environ.get(
            f"ENCOBS_{flag[2:].upper()}_PASSWORD"
        )
        login = (unquote(parts.username), password) if parts.username else None
        return cls(
            parts.hostname,
            port,
            topic,
            login,
            _tls(files, flag) if parts.scheme == "mqtts" else None,
        )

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
    """It connects when it can, and again after a loss. A refused login or certificate is an
    error."""

    def __init__(
        self,
        address: Address,
        inbox: Inbox | None = None,
        topics: Sequence[str] = (),
        will: tuple[str, bytes] | None = None,
    ) -> None:
        self.address, self._inbox, self._topics = address, inbox, topics
        self.is_connected, self.losses = False, 0
        self._answered, self._refusal = threading.Event(), ""
        self._client = client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        client.reconnect_delay_set(1, 1)
        client.on_connect, client.on_disconnect = self._connected, self._disconnected
        client.on_message, client.on_socket_open = self._received, _without_delay
        if address.login:
            client.username_pw_set(*address.login)
        if address.tls:
            client.tls_set_context(address.tls)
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
            raise InputError(f"the broker at {self.address} refuses this party: {self._refusal}")

    def _connected(self, client: mqtt.Client, _: Any, flags: Any, reason: Any, __: Any) -> None:
        if reason.is_failure:
            is_final = reason in ("Not authorized", "Bad user name or password")
            self._refusal = f"{reason}; check its login" if is_final else ""
        else:
            for topic in self._topics:  # paho does not subscribe again by itself
                client.subscribe(topic)
            self.is_connected = True
        self._answered.set()

    def _disconnected(self, *_: Any) -> None:
        self.losses += self.is_connected
        self.is_connected = False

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
