"""The manual's examples run, and what it points to exists."""

import json
import pkgutil
import re
import shlex
from dataclasses import fields
from pathlib import Path

import pytest

import encobs
from encobs.cli import main
from encobs.scenario.attack import KINDS, ROUTES, Attack
from encobs.scenario.model import Observer, Parameters
from encobs.scenario.plant import Plant
from encobs.web.settings import ServerSettings
from tests.support.uploads import log_file, mat_file

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(block, id=page.name)
        for page in PAGES
        for block in re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)
    ]


def text_of(name):
    return (ROOT / "docs" / name).read_text("utf-8")


@pytest.mark.parametrize("block", blocks("python"))
def test_python_examples_run_and_their_assertions_hold(block):
    assert "assert " in block
    exec(block, {})


@pytest.mark.slow
@pytest.mark.parametrize("block", blocks("console"))
def test_commands_succeed(block, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("plant.mat").write_bytes(mat_file())
    Path("log.csv").write_bytes(log_file())
    for line in block.splitlines():
        command, _, target = line.removeprefix("$ encobs ").partition(" > ")
        assert main(shlex.split(command)) == 0, line
        Path(target or "out.txt").write_text(capsys.readouterr().out, "utf-8")


@pytest.mark.parametrize("block", blocks("json"))
def test_the_sample_scenario_passes_its_checks_and_catches_its_attack(block):
    run = encobs.run(encobs.Scenario.from_dict(json.loads(block)))
    assert not run.checks.failed and run.summary.detected == 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_each_function_that_the_method_names_exists():
    names = re.findall(r"`([a-z]+(?:\.\w+)+)`", text_of("method.md"))
    assert len(names) > 20 and all(pkgutil.resolve_name(f"encobs.{name}") for name in names)


def test_each_function_that_the_kalman_page_names_exists():
    names = re.findall(r"\| `([a-z]+(?:\.\w+)+)` \|", text_of("kalman.md"))
    assert len(names) > 7 and all(
        pkgutil.resolve_name(f"encobs.observers.kalman.{n}") for n in names
    )


def test_every_field_flag_check_and_public_name_is_documented():
    named = [*Plant.model_fields, *Parameters.model_fields, *Attack.model_fields, *KINDS, *ROUTES]
    named += Observer.model_fields
    assert [n for n in named if not re.search(f'[`"]{n}[`"]', text_of("scenario.md"))] == []
    flags = [f"--{field.name.replace('_', '-')}" for field in fields(ServerSettings)]
    assert [flag for flag in flags if flag not in text_of("deployment.md")] == []
    public = [*encobs.__all__, *(check.id for check in encobs.check(encobs.example()).checks)]
    assert [name for name in public if name not in text_of("command-line-and-api.md")] == []
