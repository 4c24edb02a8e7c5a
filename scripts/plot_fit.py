from gerber_shiu.plots.fits import fit_figure
from gerber_shiu.plots.style import save
from gerber_shiu.study.files import read_each
from gerber_shiu.study.job import job

with job(snakemake):
    figure = fit_figure(snakemake.params.names, read_each(snakemake.input.fits))
    save(figure, snakemake.output)
