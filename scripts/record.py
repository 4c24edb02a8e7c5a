from gerber_shiu.study.files import write_json
from gerber_shiu.study.job import job

with job(snakemake):
    write_json(snakemake.output[0], snakemake.params.record, indent=2)
