"""Stamps a build with its commit, which each run of the installed pipeline records."""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CommitStamp(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root, self._folder = Path(self.root), tempfile.TemporaryDirectory()
        stamp = root / "commit.txt"  # a source archive has one already
        if (root / ".git").exists():
            command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
            try:
                commit = subprocess.run(command, cwd=root, capture_output=True, check=True).stdout
            except (OSError, subprocess.CalledProcessError):
                return
            stamp = Path(self._folder.name) / "commit.txt"
            stamp.write_bytes(commit)
        if stamp.exists():
            place = "gerber_shiu/pipeline/commit.txt" if self.target_name == "wheel" else "commit.txt"
            build_data["force_include"][str(stamp)] = place

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._folder.cleanup()
