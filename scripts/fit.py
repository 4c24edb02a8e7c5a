from gerber_shiu.inputs.cases import build_law
from gerber_shiu.study.files import write_json
from gerber_shiu.study.fits import fit_law
from gerber_shiu.study.job import job

with job(snakemake):
    law = build_law(snakemake.params.law, snakemake.input.amounts)
    write_json(snakemake.output[0], fit_law(law, snakemake.params.law, snakemake.params.fit))
