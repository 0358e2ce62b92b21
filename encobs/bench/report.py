"""`encobs bench`: every figure in docs/performance.md that needs no browser."""

import os
import platform
import sys
from collections.abc import Callable
from contextlib import nullcontext
from time import perf_counter

import numpy as np

import encobs
from encobs.bench import bfv, growth, parties, step, visitors, water
from encobs.bench.soak import soak
from encobs.common.notation import duration, sensors_named, short, size_in_bytes
from encobs.crypto.kernels import plain_loops
from encobs.numeric import blas
from encobs.observers import design_of, kind_of

_PLAIN_STEPS = 100
_TIMED_STEPS = 2000
_PARTY_SECONDS = 60
_VISITORS = 20


def _row(name: str, value: str) -> None:
    print(f"  {name:<34}{value}", flush=True)


def print_report(quick: bool) -> None:
    kernels = {str(library.get("architecture")) for library in blas.controller().info()}
    print(
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python "
        f"{platform.python_version()}, NumPy {np.__version__}, one BLAS thread "
        f"({', '.join(sorted(kernels))} kernels)"
    )
    _published()
    if not quick:
        _growth()
        _grid()
        _stealthy()
        _sweep()
        _serving()
        print_parties() if parties.find_mosquitto() else print(
            "\nWithout mosquitto, the parties are not timed."
        )


def _published() -> None:
    print("\nThe published parameters: N = 4096, q = 2^109-31, 60 residue channels")
    scenario = encobs.example("published")
    _row("design", duration(step.design_seconds(scenario)))
    encobs.run(scenario.edit({"steps": _TIMED_STEPS}))
    if sys.platform != "win32":
        import resource

        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        peak *= 1 if sys.platform == "darwin" else 1024
        _row(f"process peak, {_TIMED_STEPS:,} steps", size_in_bytes(peak))
    drive = encobs.example("noisy_drive")
    times, kalman = step.step_times(*(s.edit({"steps": _TIMED_STEPS}) for s in (scenario, drive)))
    _row("whole step", duration(times.whole))
    for party, seconds in zip(
        ("plant side", "network side", "key holder"), times.parties, strict=True
    ):
        _row(f"  {party}", duration(seconds))
    _row(
        "floor",
        f"{duration(times.floor)}; the step takes {times.whole / times.floor:.1f} times that",
    )
    _row(
        "quietest round of 25 steps",
        f"{duration(times.quietest)}, {times.quietest / times.floor:.1f} times the floor",
    )
    _row(
        "Kalman observer, 12-bit drive",
        f"{duration(kalman.whole)}, {kalman.whole / times.floor:.1f} times that floor",
    )
    _, learnt = step.step_times(scenario.edit({"steps": _TIMED_STEPS}), water.fitted_network())
    _row(
        "learnt tests, 43 signals",
        f"{duration(learnt.whole)}, {learnt.whole / times.whole:.1f} times the whole step above",
    )
    with plain_loops():
        (plain,) = step.step_times(scenario.edit({"steps": _PLAIN_STEPS}))
    _row(
        "with the plain kernels",
        f"{duration(plain.whole)}, {plain.whole / times.whole:.0f} times the whole step above",
    )
    public = design_of(scenario).public
    taken = bfv.bfv_seconds(public.lwe.N, public.observer.F.l, public.inputs)
    _row(
        "TenSEAL's BFV, Ḡv alone", duration(taken) if taken else 'needs pip install "encobs[bench]"'
    )
    literal = step.literal_step_seconds(scenario)
    _row(
        "literal transcription",
        f"{duration(literal)}; {short(literal / times.whole)} times the step",
    )


def _growth() -> None:
    print(
        "\nGrowth: each size, with the quietest round's step, the parties' memory, and their ratios"
    )
    for name, scenarios in growth.series():
        found = []
        for scenario in scenarios:
            size = growth.sizes(design_of(scenario))[name]
            found.append((size, step.step_times(scenario)[0].quietest, step.loop_bytes(scenario)))
            texts = f"{name} = {size:,}", duration(found[-1][1]), size_in_bytes(found[-1][2])
            ratios = np.divide(found[-1], found[0])
            print("".join(f"  {t:<13}×{r:<6.1f}" for t, r in zip(texts, ratios, strict=True)))


def _grid() -> None:
    for name in ("ieee14", "noisy_grid"):
        scenario = encobs.example(name)
        given, Ts, kind = scenario.parameters, scenario.plant.Ts, scenario.observer.kind
        print(f"\nThe 39-sensor grid, {kind}, {given.disclosure}: N = {given.N}, q = {given.q}")
        began = perf_counter()
        encobs.tune(scenario)
        _row("analysis and tuning", duration(perf_counter() - began))
        whole = step.step_times(scenario)[0].whole
        _row("whole step", f"{duration(whole)}, {whole / Ts:.1%} of its sampling period")


def _stealthy() -> None:
    print("\nThe worst stealthy attack on the example, over 50 steps")
    for sensors in ([1, 3], [1, 2, 3]):
        attack = {"kind": "stealthy", "sensors": sensors, "start": 10, "stop": 60}
        design = design_of(encobs.example().edit({"steps": 70, "attacks": [attack]}))
        began = perf_counter()
        damage = kind_of(design).running.worst_case(design, design.scenario.attacks[0]).damage
        _row(sensors_named(sensors), f"{duration(perf_counter() - began)}; damage {short(damage)}")


def _sweep() -> None:
    print("\nA sweep of the example on local processes")
    vary = {"amplitude": np.linspace(0.01, 0.1, 5).tolist(), "noise": [0.001, 0.01]}
    began = perf_counter()
    encobs.sweep(encobs.example().edit({"steps": 200}), vary, seeds=100)
    _row("1,000 runs of 200 steps", duration(perf_counter() - began))


def _serving() -> None:
    for company in ("", ", beside the heaviest scenario"):
        print(f"\n{_VISITORS} visitors replaying different scenarios at once{company}")
        with visitors.serving() as server:
            first = visitors.Visitor(server.url)
            first.shows(first.follow(first.start(encobs.example())), encobs.example())
            with visitors.heavy_neighbour(server.url) if company else nullcontext():
                crowd = visitors.visit_at_once(server.url, _VISITORS)
        _row("errors; mixed traces", f"{crowd.errors}; {crowd.mixed}")
        for name, seconds in (
            ("response", crowd.response_seconds),
            ("replay", crowd.replay_seconds),
        ):
            _row(f"95th percentile of a {name}", duration(float(np.percentile(seconds, 95))))


def print_soak(steps: int, progress: Callable[[int, int], None]) -> None:
    scenario = encobs.example("noisy_tank").edit({"attacks": [], "plant.feedback": None})
    print(f"\n{scenario.name}, through mosquitto for {steps:,} steps")
    found = soak(scenario, steps, progress=progress)
    _row("steps a second", f"{steps / found.seconds:.0f}")
    for name, count in sorted(found.counts.items()):
        _row(name, f"{count:,}")
    _row("lies that raised an alarm", f"{len(found.caught):,}")
    _row("worst error at a normal step", f"{found.worst_share:.0%} of its bound")
    for role, grown in found.growth.items():
        _row(f"{role}'s growth, second half", size_in_bytes(max(grown, 0)))


def print_parties() -> None:
    for name in ("three_inertia", "noisy_drive"):
        scenario = encobs.example(name)
        print(f"\n{scenario.name}, through mosquitto for {_PARTY_SECONDS} s")
        found = parties.measure(scenario, _PARTY_SECONDS)
        _row("steps a second; with no verdict", f"{found.rate:.1f}; {found.missing}")
        for role, seconds in found.latency.items():
            _row(f"99th percentile to {role}'s", duration(seconds))
        sizes = (size_in_bytes(found.packet_bytes[role]) for role in ("plant", "network"))
        _row("a step, to the server; from it", "; ".join(sizes))
        _row("the most that a party grew", size_in_bytes(max(found.growth, 0)))
