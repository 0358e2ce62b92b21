"""The three parties through mosquitto at speed, on a gateway that misbehaves and sensors that lie.

The gateway's times jitter, and its clock is set. Its messages are lost, and so are the plant side's
packets. In the first third each party is killed, so that the rest shows whether memory grows.
"""

import json
import subprocess
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from time import monotonic

import numpy as np
import psutil

from encobs.bench.parties import mosquitto
from encobs.deployment.folders import ROLES, deploy
from encobs.deployment.link import Address, Inbox, Link
from encobs.deployment.local import free_ports, running
from encobs.deployment.paced import EndlessPlant
from encobs.design.experiment import experiment_of
from encobs.numeric.arrays import Floats
from encobs.scenario.model import Scenario

_JITTER, _LOSS = 0.3, 0.002
_CYCLE, _LIE = 1000, range(300, 450)  # steps; each cycle has one lie
_AFTER_A_LIE = 350  # steps in which an alarm may still be that lie's, a restart included
_CLOCK_STEP = 900  # of the cycle
_CLOCK_STEPS = (-0.6, -3, -7200, 7200)  # in sampling times
_AHEAD, _PATIENCE_SECONDS, _SLOWLY_SECONDS = 100, 0.5, 0.05


@dataclass
class Findings:
    counts: Counter[str] = field(default_factory=Counter)
    caught: set[int] = field(default_factory=set)  # the cycles whose lie raised an alarm
    worst_share: float = 0.0  # of its bound, by any state at a `normal` step
    growth: dict[str, int] = field(default_factory=dict)  # bytes, over the second half
    seconds: float = 0.0


def _messages(
    scenario: Scenario, steps: int, seed: int
) -> Iterator[tuple[dict[str, float], Floats]]:
    """Each with the state that its verdict is about."""
    plant, rng = scenario.plant, np.random.default_rng(seed)
    source, shift, lie = EndlessPlant(experiment_of(scenario)), 0.0, np.zeros(plant.p)
    sample = source.read(0, np.zeros(plant.n))
    for step in range(steps):
        if (at := step % _CYCLE) == 0:
            is_liar = np.arange(plant.p) == rng.integers(plant.p)
            lie = is_liar * np.asarray(plant.sensor_noise) * 10 ** rng.uniform(0.5, 2)
        shift += _CLOCK_STEPS[step // _CYCLE % len(_CLOCK_STEPS)] * (at == _CLOCK_STEP)
        seconds = (step + shift + rng.uniform(-_JITTER, _JITTER)) * plant.Ts
        values = [*sample.u, *(sample.reading + lie * (at in _LIE))]
        sample = source.read(step + 1, sample.state)
        message = dict(zip(plant.signals, map(float, values), strict=True))
        yield message | {"timestamp": round(1.7e12 + 1000 * seconds)}, sample.state


class _Site:
    """The plant side has a broker of its own, so that its packets can be lost on the way."""

    def __init__(self, stack: ExitStack, scenario: Scenario, seed: int) -> None:
        self._stack, self._folder = stack, Path(stack.enter_context(tempfile.TemporaryDirectory()))
        deploy(scenario, self._folder)
        ports, self.inbox, self._rng = free_ports(3), Inbox(), np.random.default_rng([seed, 1])
        for port in ports:
            stack.enter_context(mosquitto(self._folder, port))
        site, near, far = (f"mqtt://127.0.0.1:{port}" for port in ports)
        self.gateway = self._link(site, "estimates")
        self._near = self._link(near, "encobs/+/plant", "encobs/+/health/plant")
        self._far = self._link(far, "encobs/+/hello/+", "encobs/+/again/network")
        self._flags = {
            "plant": [near, "--source", f"{site}/line"],
            "network": [far],
            "keyholder": [far, "--estimates", f"{site}/estimates"],
        }
        self.parties = {role: self._start(role) for role in ROLES}

    def _link(self, broker: str, *topics: str) -> Link:
        self._stack.callback(
            (link := Link(Address.parse(broker, "--broker"), self.inbox, topics)).close
        )
        return link

    def _start(self, role: str) -> "subprocess.Popen[str]":
        command = "party", self._folder / role, "--broker", *self._flags[role]
        return self._stack.enter_context(running("encobs", *command, stderr=subprocess.DEVNULL))

    def restart(self, role: str) -> None:
        self.parties[role].kill()
        self.parties[role] = self._start(role)

    def verdict(self, seconds: float, counts: Counter[str]) -> dict | None:
        """Passes on what goes between the parties, until the key holder speaks."""
        deadline = monotonic() + seconds
        while delivery := self.inbox.get(deadline - monotonic()):
            if delivery.link is self.gateway:
                return json.loads(delivery.payload)
            if delivery.link is self._near and self._rng.random() < _LOSS:
                counts["packets lost"] += 1
            else:
                other = self._far if delivery.link is self._near else self._near
                other.publish(delivery.topic, delivery.payload)
        return None

    def memory(self) -> dict[str, int]:
        return {role: psutil.Process(p.pid).memory_info().rss for role, p in self.parties.items()}


def _judge(verdict: dict, step: int, state: Floats, found: Findings) -> None:
    status, (cycle, at) = verdict["status"], divmod(step, _CYCLE)
    is_honest = not _LIE.start <= at < _LIE.stop + _AFTER_A_LIE
    found.counts[status] += 1
    found.counts["honest"] += is_honest
    found.counts["false alarms"] += is_honest and status == "alarm"
    if status == "alarm" and at in _LIE:
        found.caught.add(cycle)
    if status == "normal":
        estimate, bound = (
            [verdict[f"{k}_{i + 1}"] for i in range(len(state))] for k in ("estimate", "bound")
        )
        found.worst_share = max(found.worst_share, float((np.abs(estimate - state) / bound).max()))


def soak(
    scenario: Scenario,
    steps: int,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> Findings:
    """Kills fall in the middle of a lie, and at most ten to a party."""
    cycles = np.linspace(
        0, steps // _CYCLE // 3, min(30, max(steps // _CYCLE // 3, 1)), endpoint=False
    )
    kills = {
        int(cycle) * _CYCLE + int(np.mean(_LIE)): ROLES[(i + 1) % 3]
        for i, cycle in enumerate(cycles)
    }
    found, waiting, heard, heard_at = Findings(), dict[float, tuple[int, Floats]](), -_AHEAD, 0.0
    with ExitStack() as stack:
        site, rng = _Site(stack, scenario, seed), np.random.default_rng([seed, 2])
        began, before = monotonic(), site.memory()
        for step, (message, state) in enumerate(_messages(scenario, steps, seed)):
            while step - heard > _AHEAD or len(site.inbox):  # a silent site is fed slowly
                is_silent = monotonic() > heard_at + _PATIENCE_SECONDS
                verdict = site.verdict(_SLOWLY_SECONDS * (step - heard > _AHEAD), found.counts)
                if not verdict:
                    if is_silent:
                        break
                elif truth := waiting.pop(verdict["timestamp"], None):
                    heard, heard_at = truth[0], monotonic()
                    _judge(verdict, *truth, found)
            if rng.random() < _LOSS:
                found.counts["messages lost"] += 1
            else:
                waiting[message["timestamp"]] = step, state
                site.gateway.publish("line", json.dumps(message).encode())
            if step in kills:
                site.restart(kills[step])
                found.counts["kills"] += 1
            before = site.memory() if step == steps // 2 else before
            if progress and not step % _CYCLE:
                progress(step, steps)
        found.growth = {role: size - before[role] for role, size in site.memory().items()}
    found.counts["lies"], found.seconds = -(-(steps - _LIE.stop) // _CYCLE), monotonic() - began
    return found
