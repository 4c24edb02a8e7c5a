from gerber_shiu.plots.curves import barrier_figure
from gerber_shiu.plots.style import save
from gerber_shiu.study.files import read_table
from gerber_shiu.study.job import job

with job(snakemake):
    figure = barrier_figure(snakemake.params.names, read_table(snakemake.input[0]))
    save(figure, snakemake.output)
