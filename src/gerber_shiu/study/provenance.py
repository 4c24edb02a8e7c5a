"""The record of what made a run."""

import platform
import subprocess
from importlib import metadata
from pathlib import Path
from typing import Any

from gerber_shiu import __version__

_PACKAGES = ["numpy", "scipy", "numba", "pandas", "matplotlib", "snakemake"]


def run_record(config: dict[str, Any], root: Path) -> dict[str, Any]:
    versions = {"gerber-shiu": __version__, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in _PACKAGES}
    return {"seed": config["seed"], "commit": commit(root), "versions": versions, "config": config}


def commit(root: Path) -> str:
    """Of a checkout, with `-dirty` if it has changes; or the one that the package was built from."""
    if (stamp := root / "commit.txt").exists():
        return stamp.read_text().strip()
    if not (root / ".git").exists():
        return "unknown"
    command = ["git", "--no-optional-locks", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        return subprocess.run(command, cwd=root, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return "unknown"
