"""Each figure of `study.outputs.figure_names`, by its name."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from gerber_shiu.plots.curves import barrier_figure, ruin_figure, scale_function_figure
from gerber_shiu.plots.densities import density_figure, residual_figure
from gerber_shiu.plots.fits import convergence_figure, fit_figure
from gerber_shiu.study.results import Results

_FIGURES: dict[str, Callable[[Results], Figure]] = {
    "overshoot": partial(density_figure, "overshoot"),
    "undershoot": partial(density_figure, "undershoot"),
    "residuals": residual_figure,
    "fit": fit_figure,
    "ruin_probability": ruin_figure,
    "scale_function": scale_function_figure,
    "convergence": convergence_figure,
    "barrier": barrier_figure,
}


def draw(name: str, results: Results) -> Figure:
    return _FIGURES[name](results)
