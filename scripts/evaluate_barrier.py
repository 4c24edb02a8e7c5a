from gerber_shiu.study.files import read_each, write_table
from gerber_shiu.study.job import job
from gerber_shiu.study.paper import barrier_curves, for_each_law

with job(snakemake):
    params = snakemake.params
    table = for_each_law(barrier_curves, params.laws, read_each(snakemake.input.fits), params.cases, params.up_to)
    write_table(snakemake.output[0], table)
