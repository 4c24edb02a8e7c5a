from gerber_shiu.plots.densities import residual_figure
from gerber_shiu.plots.style import save
from gerber_shiu.study.files import read_table
from gerber_shiu.study.job import job

with job(snakemake):
    figure = residual_figure(snakemake.params.study, read_table(snakemake.input.bins))
    save(figure, snakemake.output)
