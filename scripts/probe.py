from gerber_shiu.study.job import job

with job(snakemake) as task:
    from gerber_shiu.study.claims import load_samples
    from gerber_shiu.study.probes import probe
    from gerber_shiu.study.results import Evaluated
    from gerber_shiu.study.steps import read_step, write_step

    samples, evaluated = (
        load_samples(snakemake.input.amounts, task.files),
        read_step(snakemake.input.evaluated, Evaluated),
    )
    write_step(snakemake.output[0], probe(task, samples, evaluated, snakemake.threads))
