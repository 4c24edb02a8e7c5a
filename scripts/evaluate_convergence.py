from gerber_shiu.study.files import read_each, write_table
from gerber_shiu.study.job import job
from gerber_shiu.study.paper import convergence, for_each_law

with job(snakemake):
    params = snakemake.params
    table = for_each_law(convergence, params.laws, read_each(snakemake.input.fits), params.cases, params.orders)
    write_table(snakemake.output[0], table)
