from gerber_shiu.study.job import job

with job(snakemake):
    from gerber_shiu.study.files import write_text
    from gerber_shiu.study.simulation import compile_kernel

    compile_kernel()
    write_text(snakemake.output[0], "The simulator compiles.\n")
