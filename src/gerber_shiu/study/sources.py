"""Which code the pipeline's jobs run."""

import hashlib
import os
import re
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^\s*from gerber_shiu((?:\.\w+)*) import (\([^)]*\)|.*)", re.MULTILINE)


def share_with_jobs() -> None:
    """Has the jobs import this very copy of the library, even if another is installed."""
    if _PACKAGE.parent.name == "src":
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(_PACKAGE.parent), os.environ.get("PYTHONPATH")]))


def source_checksum(script: Path) -> str:
    """Of the script and all that it imports from the library, since Snakemake sees no change to the latter."""
    found: set[Path] = set()
    waiting = [script]
    while waiting:
        for module, names in _IMPORT.findall(waiting.pop().read_text(encoding="utf-8")):
            base = _PACKAGE.joinpath(*module.split("."))
            for path in (base.with_suffix(".py"), *(base / f"{name}.py" for name in re.findall(r"\w+", names))):
                if path.is_file() and path not in found:
                    found.add(path)
                    waiting.append(path)
    return hashlib.sha256(b"".join(path.read_bytes() for path in [script, *sorted(found)])).hexdigest()[:16]
