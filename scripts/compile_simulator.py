from gerber_shiu.study.job import job

with job(snakemake) as kernels:
    from gerber_shiu.study.files import write_text
    from gerber_shiu.study.simulation import compile_kernels

    compile_kernels(kernels)
    write_text(snakemake.output[0], "The simulator compiles.\n")
