"""The manual's links, examples and commands."""

import json
import re
import shlex

import pytest

from docs import make_settings
from pib_client.cli.main import COMMANDS, parser_for
from pib_core import Profile, Sketch, Trajectory
from tests.support import EXAMPLES, ROOT, run_pib, usually

pytestmark = pytest.mark.long

PAGES = {page.name: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
FILE_TYPES = {"pib-sketch": Sketch, "pib-trajectory": Trajectory, "pib-profile": Profile}


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[name].read_text(), re.DOTALL)


def pib_commands(name):
    for block in blocks(name, "(?:sh|bash|console)"):
        for line in re.findall(r"^(?:\./)?pib (.*)", block.replace("\\\n", " "), re.MULTILINE):
            words = shlex.split(line.removesuffix("&"), comments=True)
            if words[0] not in ("test", "benchmark", "python"):
                yield words


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(EXAMPLES)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[name].read_text()):
        target = PAGES[name].parent / path if path else PAGES[name]
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


def test_every_command_in_the_manual_is_understood():
    commands = [words for name in PAGES for words in pib_commands(name)]
    for command, *arguments in commands:
        assert parser_for(command).parse_args(arguments).run
    assert len(commands) > 30


def test_every_command_and_setting_is_in_the_manual():
    assert make_settings.PAGE.read_text() == make_settings.page(), "run docs/make_settings.py"
    assert [name for name in COMMANDS if f"`{name}" not in PAGES["commands.md"].read_text()] == []


@pytest.mark.parametrize(
    "name",
    [
        *usually("README.md", "jobs.md", "inputs.md", "planning.md", "tasks.md"),
        "commands.md",
        "motion.md",
    ],
)
def test_the_commands_that_need_no_robot_and_no_person_work(name, checkout):
    needs_more = {
        "up",
        "view",
        "setup",
        "calibrate",
        "say",
        "--robot",
        "--attach",
        "--view",
        "--sim",
    }
    commands = [words for words in pib_commands(name) if not needs_more.intersection(words)]
    assert commands
    for words in commands:
        run_pib(*words)


# The README's program is a part of the example script, which test_robot.py runs. A task is slow.
README_PROGRAMS = [
    pytest.param(program, marks=pytest.mark.exhaustive)
    for name in ("README.md", "tasks.md", "fleet.md")
    for program in blocks(name, "python")
]


@pytest.mark.parametrize(
    "program", [*README_PROGRAMS, *blocks("python.md", "python")], ids=lambda _: ""
)
def test_the_python_examples_run(program, checkout):
    names = {}
    exec(program, names)
    assert any(callable(value) for value in names.values())


def test_the_example_files_open(tmp_path):
    examples = blocks("formats.md", "json")
    for text in examples:
        (tmp_path / "example.json").write_text(text)
        assert FILE_TYPES[json.loads(text)["format"]].load(tmp_path / "example.json")
    assert len(examples) == len(FILE_TYPES)
