"""Packets survive their bytes, and damaged bytes are refused."""

import contextlib
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from encobs.common.errors import InputError
from encobs.observers import design_of
from encobs.protocol.network_side import NetworkSide
from encobs.protocol.packets import Packet, StatePacket, packet_sizes
from encobs.simulation.loop import encrypted_loop
from tests.support.randomness import examples, seeded
from tests.support.scenarios import insecure


@cache
def first_packets():
    design = design_of(insecure(parameters__N=1))
    loop = encrypted_loop(design, seeded())
    next(loop)
    engine = loop.engine
    packets = engine.plant_side.initial_packet, engine.packet, engine.network_side.state()
    return design.public, [packet.to_bytes(design.public) for packet in packets]


@pytest.mark.parametrize("disclosure", ["exact", "blurred"])
@pytest.mark.parametrize("q", ["2^109-31", "2^128+51", "2^112", "251"])
def test_parties_that_exchange_only_bytes_give_the_same_run(q, disclosure):
    design = design_of(insecure(parameters__q=q, parameters__disclosure=disclosure, steps=9))
    public = design.public
    loop = encrypted_loop(design, seeded())
    initial = loop.engine.plant_side.initial_packet.to_bytes(public)
    remote = NetworkSide(public, Packet.from_bytes(initial, public), channel=7)
    for exchange in loop:
        outward, inward = remote.state().to_bytes(public), loop.engine.packet.to_bytes(public)
        recovery = loop.engine.key_holder.recover(StatePacket.from_bytes(outward, public))
        assert np.array_equal(recovery.counts, exchange.recovery.counts)
        if exchange.disclosure:
            assert np.array_equal(remote.disclose().counts, exchange.disclosure.counts)
        assert (len(inward), len(outward)) == packet_sizes(public)
        remote.receive(Packet.from_bytes(inward, public))


def test_the_published_packet_takes_about_a_kilobyte():
    assert packet_sizes(design_of(insecure(parameters__N=4096)).public)[0] == 6 + 32 + 66 * 14


@pytest.mark.parametrize("which, kind", [(0, Packet), (1, Packet), (2, StatePacket)])
def test_a_wrong_length_kind_or_entry_is_refused(which, kind):
    public, packets = first_packets()
    data = packets[which]
    for damaged, why in [
        (data[:-1], "bytes"),
        (data + b"\0", "bytes"),
        (b"", "kind"),
        (data[:5] + b"\x40" + data[6:], "marks a signal as missing"),
        (b"?" + data[1:], "kind"),
        (data[:-14] + public.lwe.q.to_bytes(14, "little"), "not reduced"),
    ]:
        with pytest.raises(InputError, match=why):
            kind.from_bytes(damaged, public)


@examples(200)
@given(st.integers(0, 2), st.integers(0, 8) | st.integers(0, 1200), st.binary(), st.booleans())
def test_damaged_bytes_are_refused_or_are_a_packet_in_their_own_right(which, at, junk, overwrite):
    public, packets = first_packets()
    data = packets[which][:at] + junk + packets[which][at + len(junk) * overwrite :]
    for kind in (Packet, StatePacket):
        with contextlib.suppress(InputError):
            assert kind.from_bytes(data, public).to_bytes(public) == data


def test_a_packet_out_of_turn_is_refused():
    public, packets = first_packets()
    initial, first = (Packet.from_bytes(data, public) for data in packets[:2])
    with pytest.raises(InputError, match="initial state"):
        NetworkSide(public, first)
    network = NetworkSide(public, initial)
    network.receive(first)
    for repeated in (first, initial):
        with pytest.raises(InputError, match="step 1"):
            network.receive(repeated)
