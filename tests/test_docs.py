"""The docs' examples run, and their lists are complete."""

import doctest
import re

import numpy as np
import pytest
import yaml
from running import ROOT

import gerber_shiu as gs

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if b">>>" in page.read_bytes()], ids=lambda page: page.name)
def test_examples(page):
    with np.printoptions():  # undoes what an example sets
        failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert attempted
    assert not failed


def test_links():
    for page in PAGES:
        for target in re.findall(r'(?:\]\(|src=")([^)#"]+)', page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_every_config_key_is_described():
    def keys(schema):
        for name, inner in schema.get("properties", {}).items():
            yield name
            yield from keys(inner)
        if isinstance(schema.get("additionalProperties"), dict):
            yield from keys(schema["additionalProperties"])

    schema = yaml.safe_load((ROOT / "workflow/config.schema.yaml").read_text())
    assert {key for key in keys(schema) if f"`{key}`" not in text("config.md")} == set()


def test_every_rule_and_export_is_described():
    sources = [ROOT / "Snakefile", *(ROOT / "workflow/rules").glob("*.smk")]
    named = re.compile(r'(?:^rule |rule_name\(")(\w+)[:"]', re.MULTILINE)
    rules = {rule for path in sources for rule in named.findall(path.read_text())}
    assert rules == set(re.findall(r"\w+", text("architecture.md").split("flowchart LR")[1].split("```")[0]))
    assert all(f"gs.{name}" in "".join(text(page.name) for page in PAGES[1:]) for name in gs.__all__)
