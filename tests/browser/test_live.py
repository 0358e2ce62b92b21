"""`encobs live`: its page, and its end."""

import json
import re
import signal
import subprocess

import psutil
from playwright.sync_api import expect

from encobs import example
from encobs.deployment.local import Rig, local_rig, running
from encobs.observers import design_of
from encobs.web.pages.live import view
from encobs.web.pages.live.watch import Watch
from encobs.web.parts.parties import wire_sizes
from tests.support.pages import download, press
from tests.support.waiting import until


def test_without_the_command_the_page_says_how_to_start_it(visit):
    expect(visit("/live").locator("main")).to_contain_text("encobs live scenario.json")


def test_the_page_shows_an_injection_a_dead_party_and_the_end(chromium, tmp_path, monkeypatch):
    monkeypatch.setenv("ENCOBS_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "s.json").write_text(example().edit({"attacks": [], "name": "Ours"}).to_json())
    command = "encobs", "live", tmp_path / "s.json", "--port", 0
    with running(*command, stdout=subprocess.PIPE) as live, chromium.new_context() as context:
        page, faults = context.new_page(), []
        page.on("pageerror", faults.append)
        page.goto(re.search(r"http://\S+", live.stdout.readline()).group())
        banner = page.locator("#live-banner")
        expect(banner).to_contain_text("Normal")
        expect(page.locator(".wire").last).to_have_text(wire_sizes(design_of(example()).public)[1])
        server = page.locator(".party.untrusted")
        expect(server).to_contain_text(re.compile(r"\d{25}.* ≤ 0.3.*[\d.]+ ms", re.DOTALL))
        press(page, "See as the server")
        expect(page.locator(".withheld:visible")).to_have_count(2)
        expect(page.locator("#live-graph")).not_to_contain_text("estimate")
        press(page, "See everything")
        press(page, "Inject")
        expect(banner).to_contain_text("The attack is on angle 1")
        family = psutil.Process(live.pid).children(recursive=True)
        bound = {c.laddr.ip for p in family for c in p.net_connections() if c.status == "LISTEN"}
        assert bound == {"127.0.0.1"}
        next(p for p in family if any(word.endswith("network") for word in p.cmdline())).kill()
        expect(page.locator(".party.untrusted")).to_contain_text("No contact")
        expect(page.locator(".party.untrusted")).to_contain_text("In step")
        expect(page.locator("#live-events")).to_contain_text("Alarm: angle 1")
        expect(page.locator("#page-live")).to_contain_text("the network side started again")
        assert json.loads(download(page, "Save the scenario").path().read_text())["name"] == "Ours"
        family = psutil.Process(live.pid).children(recursive=True)
        live.send_signal(signal.SIGINT)
        live.wait(20)
        until(lambda: not any(p.is_running() and p.status() != "zombie" for p in family))
        expect(page.locator("#live-stale")).to_be_visible()
    assert faults == []


def test_parties_elsewhere_are_watched_with_the_key_holder_s_folder_and_the_broker_alone():
    with local_rig(example().edit({"attacks": []}), 1) as rig:
        watch = Watch(Rig(rig.folder, rig.broker))
        until(lambda: "Normal" in str(view.banner(watch)), seconds=60)
        until(lambda: re.search(r"\d{25}", str(view.parties(watch, 0))))
        assert [line["name"] for line in view.figure(watch, 0)["data"]] == ["residue", "threshold"]
        watch.broker.close()
