"""The targets that only the paper's run has."""

for each in list(STUDIES.values())[1:]:

    rule:
        name:
            each.kind
        input:
            deliverables(each),


# Single results, by the names of the rules that made them in version 0.1.
for target, paths in {
    "evaluate_scale_function": "results/scale_function.csv",
    "evaluate_convergence": "results/convergence.csv",
    "evaluate_barrier": "results/controlled/barrier.csv",
    "plot_scale_function": "figures/scale_function.png",
    "plot_convergence": "figures/convergence.png",
    "plot_barrier": "figures/controlled/barrier.png",
    "summarise_paper": "results/summary.md",
}.items():

    rule:
        name:
            target
        input:
            paths,
