from gerber_shiu.plots.densities import density_figure
from gerber_shiu.plots.style import save
from gerber_shiu.study.files import read_merged, read_table
from gerber_shiu.study.job import job

with job(snakemake):
    evaluated, bins = read_merged(snakemake.input.evaluated), read_table(snakemake.input.bins)
    figure = density_figure(snakemake.wildcards.quantity, snakemake.params.study, evaluated, bins)
    save(figure, snakemake.output)
