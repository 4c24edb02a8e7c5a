from gerber_shiu.inputs.cases import build_law
from gerber_shiu.study.files import read_json, write_table
from gerber_shiu.study.job import job
from gerber_shiu.study.paper import scale_functions

with job(snakemake):
    params = snakemake.params
    table = scale_functions(build_law(params.law), read_json(snakemake.input.fits), params.cases, params.up_to)
    write_table(snakemake.output[0], table)
