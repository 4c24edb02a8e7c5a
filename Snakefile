"""Fit, evaluate, simulate, compare and plot: the paper's cases, or those of --configfile."""


include: "workflow/rules/common.smk"


rule all:
    input:
        deliverables(MAIN),
        f"results/{MAIN}verdict.txt",


include: "workflow/rules/fit.smk"
include: "workflow/rules/evaluate.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/compare.smk"
include: "workflow/rules/plot.smk"


if MAIN == PAPER:

    include: "workflow/rules/paper.smk"
