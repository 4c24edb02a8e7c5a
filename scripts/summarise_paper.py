from gerber_shiu.study.comparison import Comparison
from gerber_shiu.study.files import read_each, read_merged, read_table, write_json, write_table
from gerber_shiu.study.job import job
from gerber_shiu.study.page import write_summary
from gerber_shiu.study.paper import table1
from gerber_shiu.study.paper_summary import PaperResults, paper_summary
from gerber_shiu.study.reproduction import against_expected, key_values

with job(snakemake):
    given, output = snakemake.input, snakemake.output
    study = dict(snakemake.params.items(), **snakemake.params.study)
    fits, comparison = read_each(given.fits), Comparison(read_table(given.bins), read_table(given.checks))
    table, matches = table1(study["names"], fits, given.published)
    values = key_values(study, comparison)
    expected = against_expected(values, read_table(given.expected))
    evaluated, scale_functions = read_merged(given.evaluated), read_table(given.scale_functions)
    summary, failures = paper_summary(
        PaperResults(study, fits, evaluated, *comparison, matches, scale_functions, expected)
    )
    write_table(output.table1, table)
    write_table(output.key_values, values)
    write_summary(summary, output.summary, output.page)
    write_json(output.failures, failures)
