from pathlib import Path

import numpy as np

from gerber_shiu.inputs.cases import FILE_OPTIONS
from gerber_shiu.inputs.claims_file import read_claims_file
from gerber_shiu.study.files import replacing, write_json
from gerber_shiu.study.job import job

with job(snakemake):
    claims = read_claims_file(
        Path(snakemake.input.file), **{key: snakemake.params.law.get(key) for key in FILE_OPTIONS}
    )
    with replacing(snakemake.output.amounts) as file:
        np.save(file, claims.amounts)
    write_json(snakemake.output.counts, claims.description)
