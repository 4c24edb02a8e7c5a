from gerber_shiu.inputs.cases import build_law
from gerber_shiu.study.files import write_json
from gerber_shiu.study.job import job
from gerber_shiu.study.simulation import simulate_part

with job(snakemake):
    params = snakemake.params
    law = build_law(params.law, snakemake.input.amounts)
    sums = simulate_part(law, params.cases, range(*params.paths), params.seed, snakemake.threads)
    write_json(snakemake.output[0], sums)
