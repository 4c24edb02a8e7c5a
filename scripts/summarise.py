from gerber_shiu.study.files import read_each, read_merged, read_table, write_json
from gerber_shiu.study.job import job
from gerber_shiu.study.page import write_summary
from gerber_shiu.study.summary import failures, study_summary

with job(snakemake):
    given, output = snakemake.input, snakemake.output
    study, checks = dict(snakemake.params.items(), counts=read_each(given.counts)), read_table(given.checks)
    summary = study_summary(study["title"], study, read_each(given.fits), read_merged(given.evaluated), checks)
    write_summary(summary, output.summary, output.page)
    write_json(output.failures, failures(study, checks))
