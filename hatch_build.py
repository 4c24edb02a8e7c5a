"""Stamps a build with its commit, which the installed pipeline records; and gives an sdist the tracked files."""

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
            if self.target_name == "sdist":
                tracked = subprocess.check_output(["git", "ls-files", "-z"], cwd=root, text=True).split("\0")
                build_data["force_include"] |= {str(root / name): name for name in tracked if (root / name).is_file()}
            stamp = Path(self._folder.name) / "commit.txt"
            stamp.write_bytes(commit)
        if stamp.exists():
            place = "gerber_shiu/pipeline/commit.txt" if self.target_name == "wheel" else "commit.txt"
            build_data["force_include"][str(stamp)] = place

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._folder.cleanup()
