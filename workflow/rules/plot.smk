rule plot_density:
    input:
        evaluated=each_law("evaluate"),
        bins="results/{study}steps/bins.csv",
    output:
        figure("{study}{quantity}", "density"),
    log:
        "logs/{study}plot_{quantity}.log",
    params:
        study=panel_layout,
        code=code("plot_density"),
    localrule: True
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_density.py"


rule plot_residuals:
    input:
        bins="results/{study}steps/bins.csv",
    output:
        figure("{study}residuals", "residuals"),
    log:
        "logs/{study}plot_residuals.log",
    params:
        study=panel_layout,
        code=code("plot_residuals"),
    localrule: True
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_residuals.py"


rule plot_fit:
    input:
        fits=each_law("fit"),
    output:
        figure("{study}fit", "fit"),
    log:
        "logs/{study}plot_fit.log",
    params:
        names=law_names,
        code=code("plot_fit"),
    localrule: True
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_fit.py"


rule plot_ruin_probability:
    input:
        evaluated=each_law("evaluate"),
    output:
        figure("{study}ruin_probability", "ruin_probability"),
    log:
        "logs/{study}plot_ruin_probability.log",
    params:
        study=panel_layout,
        code=code("plot_ruin_probability"),
    localrule: True
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_ruin_probability.py"
