from gerber_shiu.plots.fits import convergence_figure
from gerber_shiu.plots.style import save
from gerber_shiu.study.files import read_table
from gerber_shiu.study.job import job

with job(snakemake):
    errors, bins = read_table(snakemake.input.errors), read_table(snakemake.input.bins)
    figure = convergence_figure(dict(snakemake.params.items()), errors, bins)
    save(figure, snakemake.output)
