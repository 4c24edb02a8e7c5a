"""A checksum of the library code behind a script, since Snakemake does not see changes to what a script imports."""

import hashlib
import re
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^\s*from gerber_shiu((?:\.\w+)*) import (\([^)]*\)|.*)", re.MULTILINE)


def source_checksum(script: Path) -> str:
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
