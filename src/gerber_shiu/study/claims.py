"""A study's claims files: read once, and kept as arrays for the jobs that need them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gerber_shiu.inputs.cases import Samples
from gerber_shiu.inputs.law_kinds import file_checksum
from gerber_shiu.inputs.records import ClaimsFile
from gerber_shiu.study.files import replacing
from gerber_shiu.study.results import FileReport


def read_files(files: Sequence[ClaimsFile]) -> tuple[Samples, tuple[FileReport, ...]]:
    samples, reports = {}, []
    for file in files:
        from gerber_shiu.inputs.claims_file import read_claims_file  # most studies have no file

        claims = read_claims_file(Path(file.path), file.column, file.sheet, file.decimal)
        if file_checksum(file.path) != file.checksum:
            raise ValueError(f"{file.path} changed during the run; run again")
        samples[file] = claims.amounts
        reports.append(FileReport(file, claims.description, claims.warnings, claims.column))
    return samples, tuple(reports)


def save_samples(path: str, samples: Samples) -> None:
    """One array after another. NumPy's own archive holds the time, so its bytes would not repeat."""
    with replacing(path) as file:
        for amounts in samples.values():
            np.save(file, amounts)


def load_samples(paths: Sequence[str], files: Sequence[ClaimsFile]) -> Samples:
    """`paths` holds the one that `save_samples` wrote, or none for a law with no files."""
    if not files:
        return {}
    with open(paths[0], "rb") as stored:
        return {file: np.load(stored) for file in files}
