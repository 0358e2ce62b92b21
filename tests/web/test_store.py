"""The cache gives back what it was given, or nothing."""

import errno
import pickle
import stat

import pytest
from flask import Flask

from encobs.common.limits import MB
from encobs.web.settings import ServerSettings
from encobs.web.shared.jobs.records import Records
from encobs.web.shared.storage.store import Store


@pytest.fixture
def store(tmp_path):
    return Store(Flask("test"), ServerSettings(cache_dir=str(tmp_path), cache_mb=2))


def files(tmp_path):
    return sorted((tmp_path / "results").iterdir(), key=lambda path: path.stat().st_size)


def test_the_folder_is_private_and_capped_and_other_files_are_left(store, tmp_path):
    (tmp_path / "results" / "notes.txt").write_text("mine")
    for index in range(60):
        store.set(f"{index}", bytes(100_000))
        assert sum(path.stat().st_size for path in files(tmp_path)) <= 2 * MB
    assert store.get("0") is None and store.get("59") == bytes(100_000)
    assert stat.S_IMODE((tmp_path / "results").stat().st_mode) == 0o700
    assert files(tmp_path)[0].read_text() == "mine"


@pytest.mark.parametrize(
    "damage",
    [
        lambda d: b"",
        lambda d: d[:-1],
        lambda d: d[:-1] + b"!",
        lambda d: bytes(4) + pickle.dumps(b"value"),
    ],
    ids=["emptied", "cut", "changed", "pickled"],
)
def test_a_damaged_entry_is_a_missing_one(store, tmp_path, damage):
    store.set("key", b"value")
    (path,) = files(tmp_path)
    path.write_bytes(damage(path.read_bytes()))
    assert store.get("key") is None


def test_one_key_s_entry_is_not_taken_for_another_s(store, tmp_path):
    store.set("a", b"short")
    store.set("b", b"much longer")
    first, second = files(tmp_path)
    first.write_bytes(second.read_bytes())
    assert store.get("a") is None


def test_on_a_full_disk_a_job_s_newest_record_is_still_read(store, tmp_path, monkeypatch):
    def full(*arguments, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    records, token = Records(store, ServerSettings(cache_dir=str(tmp_path))), "a" * 32
    records.write(token, "status", b"old")
    with monkeypatch.context() as patch:
        patch.setattr("tempfile.mkstemp", full)
        patch.setattr("pathlib.Path.write_bytes", full)
        records.write(token, "status", b"new")
        assert records.read(token, "status") == b"new" and not store.is_healthy()
    records.write(token, "status", b"newer")
    assert records.read(token, "status") == b"newer" and store.is_healthy()


def test_a_token_names_no_file_outside_the_shelf(store, tmp_path):
    records = Records(store, ServerSettings(cache_dir=str(tmp_path)))
    records.write("../outside", "watch", b"1", is_shared=False)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["jobs", "results"]
