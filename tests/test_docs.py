"""Each page's files are written, and its commands and snippets run, in the order it shows them."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cmcx.config.schema import Config
from tests.support.chains import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
RUNNABLE = [page for page in PAGES if re.search("^```(console|python)", page.read_text(), re.M)]


def shape(line):
    """A line without its figures, which another NumPy's random numbers could shift."""
    return " ".join(re.sub(r"[\d,.─]+", "#", line).split())


def execute(command, **more):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "MAKEFLAGS": ""}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, **more)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_what_a_page_shows_works(page):
    for folder in "configs", "docs":
        shutil.copytree(ROOT / folder, folder)
    for file in "Makefile", "pyproject.toml":
        shutil.copy2(ROOT / file, file)
    Path(".venv").mkdir()  # this environment stands in for the one that make would set up
    Path(".venv/bin").symlink_to(Path(sys.executable).parent)
    Path(".venv/.base").touch()

    for language, file, text in BLOCK.findall(page.read_text()):
        if file:
            Path(file).write_text(text)
        elif language == "python":
            execute([sys.executable, "-c", text])
        elif language == "console":
            for command, *shown in map(str.splitlines, re.split(r"^\$ ", text, flags=re.M)[1:]):
                printed = set(map(shape, execute(command, shell=True).splitlines()))
                assert {shape(line) for line in shown if line.strip(".")} <= printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_config_key_is_documented():
    schema, page = Config.model_json_schema(), (ROOT / "docs" / "config.md").read_text()
    keys = {key for model in (schema, *schema["$defs"].values()) for key in model["properties"]}
    assert {key for key in keys if not re.search(rf"\b{key}[:`.]", page)} == set()
