"""What `deploy` writes, and the parties' arithmetic from it."""

import json
import stat

import numpy as np
import pytest

import encobs
from encobs import InputError, example
from encobs.cli import main
from encobs.crypto.lwe import SecretKey
from encobs.deployment.folders import Folder
from encobs.deployment.table import Table
from encobs.observers import design_of
from encobs.protocol.key_holder import KeyHolder, SeededKeyHolder
from encobs.protocol.network_side import NetworkSide
from encobs.protocol.plant_side import PlantSide
from tests.support.noisy import toy
from tests.support.randomness import seeded
from tests.support.scenarios import attack, insecure


def texts(folder):
    return "".join(path.read_text() for path in folder.iterdir())


@pytest.mark.parametrize("kind", ["deadbeat", "kalman"])
def test_the_networks_folder_holds_no_secret_and_no_file_is_open_to_others(kind, tmp_path):
    changes = {"plant.x_ini": [0.123456] * 6, "plant.K": [[-0.234567] + [0] * 5]}
    changes["attacks"] = [attack(amplitude=0.345678)]
    encobs.deploy(encobs.tune(example().edit(changes), observer=kind), tmp_path)
    secret = json.loads((tmp_path / "plant" / "secret.json").read_text())
    for private in ("0.123456", "0.234567", "0.345678", secret["lwe"][:64], secret["link"]):
        assert private in texts(tmp_path / "plant") and private not in texts(tmp_path / "network")
    assert {stat.S_IMODE(path.stat().st_mode) for path in tmp_path.rglob("*")} == {0o600, 0o700}


def test_keys_are_fresh_and_overwritten_only_if_asked(tmp_path):
    encobs.deploy(insecure(), tmp_path)
    before = texts(tmp_path / "keyholder")
    with pytest.raises(InputError, match="not empty"):
        encobs.deploy(insecure(), tmp_path)
    assert texts(tmp_path / "keyholder") == before
    encobs.deploy(insecure(), tmp_path, overwrite=True)
    assert texts(tmp_path / "keyholder") != before


@pytest.mark.parametrize("scenario", [insecure(), toy(), toy(plant__k=0)])
def test_the_seeds_and_a_first_column_decrypt_as_the_whole_ciphertext_does(scenario, tmp_path):
    encobs.deploy(scenario, tmp_path)
    public, design = Folder.open(tmp_path / "network").public, design_of(scenario)
    for name in ("G", "H", "Phi_dagger", "input_gains"):
        assert np.array_equal(getattr(public.observer, name), getattr(design.public.observer, name))
    key = SecretKey.restore(public.lwe, SecretKey(public.lwe, seeded()).export())
    plant = PlantSide(public, key, 0 * design.z_ini, seeded(1))
    network, whole = NetworkSide(public, plant.initial_packet), KeyHolder(public, key)
    brief = SeededKeyHolder(public, key, plant.initial_packet.seed)
    for v in design.experiment.trajectory.v[:15]:
        network.receive(packet := plant.encrypt(v))
        assert brief.follow(packet.seed, packet.first[:1]) == pytest.approx(v[:1], abs=1e-5)
        expected, found = (
            whole.recover(network.state()),
            brief.recover(network.first_column()),
        )
        assert not ((expected.decrypted - found.decrypted) % public.lwe.q).any()
        assert np.array_equal(expected.estimate, found.estimate)


BROKER = "--broker mqtt://127.0.0.1:1"


@pytest.mark.parametrize(
    "command, words",
    [
        (f"party nowhere {BROKER}", "`encobs deploy` writes"),
        (f"party newer {BROKER}", "has format 3"),
        (f"party cut {BROKER}", "public.json is damaged"),
        ("party plant --broker http://127.0.0.1", "write mqtt://HOST:PORT"),
        (f"party plant {BROKER} --source mqtt://localhost:1/line", "in the clear"),
        (f"party plant {BROKER} --source mqtt://127.0.0.1:2", "add the topic"),
        (f"party keyholder {BROKER} --estimates mqtt://127.0.0.1:1/x", "in the clear"),
        (f"party plant {BROKER} --source mqtt://127.0.0.1:2/line/%23/x", "a whole level"),
        (f"party plant {BROKER} --source mqtt://127.0.0.1:2/line+", "a whole level"),
        (f"party network {BROKER} --source log.csv", "that is for plant"),
        (f"party plant {BROKER} --speed 0", "must be positive"),
        (f"party network {BROKER} --csv plant/party.json", "holds another table"),
    ],
)
def test_a_bad_start_is_refused_in_words(command, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    encobs.deploy(insecure(), tmp_path)
    for name, file, text in (("newer", "party.json", '{"format": 3}'), ("cut", "public.json", "{")):
        encobs.deploy(insecure(), "spare", overwrite=True)
        ((tmp_path / "spare" / "network").rename(name) / file).write_text(text)
    assert main(command.split()) == 2 and words in capsys.readouterr().err


def test_a_table_from_before_the_gaps_were_recorded_keeps_its_columns(tmp_path):
    (path := tmp_path / "old.csv").write_text("step,fault\n1,\n")
    row = {"step": 2, "fault": "", "missing": "3", "coverage": "full"}
    assert Table(str(path), row).add(row) and path.read_text() == "step,fault\n1,\n2,\n"


def test_a_table_that_a_kill_cut_short_goes_on_from_its_last_whole_row(tmp_path):
    (path := tmp_path / "own.csv").write_text("step,status\n1,alarm\n2,al")
    table = Table(str(path), row := {"step": 3, "status": "normal", "timestamp": 0})
    assert table.last == {"step": "1", "status": "alarm"}
    assert table.add(row) and path.read_text() == "step,status\n1,alarm\n3,normal\n"


def test_a_folder_that_does_not_say_how_fast_the_inputs_move_opens(tmp_path):
    encobs.deploy(toy(), tmp_path)
    public = json.loads((path := tmp_path / "network" / "public.json").read_text())
    own = public["observer"].pop("input_change")
    path.write_text(json.dumps(public))
    assert Folder.open(tmp_path / "network").public.detector.filters.input_change >= own[0] / 2
