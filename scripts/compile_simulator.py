from gerber_shiu.study.files import write_text
from gerber_shiu.study.job import job
from gerber_shiu.study.simulation import compile_kernel

with job(snakemake):
    compile_kernel()
    write_text(snakemake.output[0], "The simulator compiles.\n")
