from gerber_shiu.plots.curves import ruin_figure
from gerber_shiu.plots.style import save
from gerber_shiu.study.files import read_merged
from gerber_shiu.study.job import job

with job(snakemake):
    figure = ruin_figure(snakemake.params.study, read_merged(snakemake.input.evaluated))
    save(figure, snakemake.output)
