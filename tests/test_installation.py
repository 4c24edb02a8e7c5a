"""The pins, the wheel and the command."""

import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from running import ROOT, checkout

import gerber_shiu as gs
from gerber_shiu import cli
from gerber_shiu.inputs.config import load_studies


def test_the_pins_the_project_and_the_conda_environment_agree():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pins = dict(line.split("==") for line in (ROOT / "requirements.txt").read_text().splitlines() if "==" in line)
    python, *conda = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    conda = dict(entry.split("=") for entry in conda)
    assert python == "python" + project["requires-python"]
    assert conda.items() <= pins.items()
    assert {Requirement(text).name for text in project["dependencies"]} <= conda.keys()
    for text in project["dependencies"] + sum(project["optional-dependencies"].values(), []):
        assert pins[Requirement(text).name] in Requirement(text).specifier
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == gs.__version__


def test_a_wheel_reproduces_the_paper_in_an_empty_folder(tmp_path):
    hatchling = pytest.importorskip("hatchling", reason="the wheel is built offline, with the dev extra's hatchling")
    source, site, folder = checkout(tmp_path / "source"), tmp_path / "site", tmp_path / "empty"
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in (["init"], ["add", "Snakefile"], [*identity, "commit", "-m", "test"]):
        subprocess.run(["git", *command], cwd=source, check=True, capture_output=True)
    subprocess.run([sys.executable, "-m", hatchling.__name__, "build", "-t", "wheel"], cwd=source, check=True)
    (wheel,) = source.glob("dist/*.whl")
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--target", site, wheel], check=True
    )
    assert (site / "gerber_shiu/py.typed").exists()
    folder.mkdir()
    command = [sys.executable, site / "bin/gerber-shiu", "run", "--cores", "all", "--config", "paths=20000"]
    subprocess.run(command, cwd=folder, env=os.environ | {"PYTHONPATH": str(site)}, check=True)
    assert "40 of 40 numbers" in (folder / "results/summary.md").read_text()
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=source, text=True).strip()
    assert json.loads((folder / "results/run.json").read_text())["commit"] == commit


def test_init_writes_a_config_that_loads_and_never_overwrites(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli.main(["init"])
    assert len(load_studies(ROOT, [Path("my.yaml")])["my/"].cases) == 1
    Path("my.yaml").write_text("mine")
    with pytest.raises(SystemExit, match="exists"):
        cli.main(["init"])
    assert Path("my.yaml").read_text() == "mine"


def test_run_finds_the_config_and_passes_the_rest_on():
    config = str(ROOT / "examples/sweep.yaml")
    arguments = cli.snakemake_arguments(["--cores", "1", config, "-n"], slurm=True)
    assert arguments[:3] == ["--cores", "1", "-n"]
    assert arguments[-2:] == ["--configfiles", config]
    assert (Path(arguments[4]) / "config.yaml").read_text().count("executor: slurm") == 1
    with pytest.raises(SystemExit, match="gone.yaml: no such file"):
        cli.snakemake_arguments(["gone.yaml"], slurm=False)


def test_help_and_version_import_nothing():
    program = (
        "import sys; from gerber_shiu.cli import main\ntry: main(['--version'])\nfinally: print('numpy' in sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT / "src", text=True)
    assert output.split() == ["gerber-shiu", gs.__version__, "False"]
