from gerber_shiu.inputs.cases import build_law
from gerber_shiu.study.evaluation import evaluate
from gerber_shiu.study.files import read_json, write_json
from gerber_shiu.study.job import job

with job(snakemake):
    params = snakemake.params
    law = build_law(params.law, snakemake.input.amounts)
    write_json(snakemake.output[0], evaluate(law, read_json(snakemake.input.fits), params.cases, params.with_capital))
