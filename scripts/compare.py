from gerber_shiu.study.comparison import added_up, compare
from gerber_shiu.study.files import read_each, read_json, read_merged, write_table
from gerber_shiu.study.job import job
from gerber_shiu.study.tables import fit_table, result_tables

with job(snakemake):
    params, output = snakemake.params, snakemake.output
    fits, evaluated = read_each(snakemake.input.fits), read_merged(snakemake.input.evaluated)
    sums = added_up(map(read_json, snakemake.input.simulated))
    comparison = compare(params.cases, fits, evaluated, sums, params.paths)
    write_table(output.bins, comparison.bins)
    write_table(output.verdicts, comparison.checks)
    write_table(output.fits, fit_table(params.names, fits))
    for name, table in result_tables(params.cases, params.names, evaluated, comparison, params.is_paper).items():
        write_table(output[name], table)
