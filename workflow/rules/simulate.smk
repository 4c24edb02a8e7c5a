rule compile_simulator:
    output:
        "results/{study}steps/compiled.txt",
    log:
        "logs/{study}compile_simulator.log",
    params:
        code=code("compile_simulator"),
    priority: 1
    localrule: True
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/compile_simulator.py"


rule simulate:
    """The one heavy step: a share of the paths of one law's cases. It never sees the fit."""
    input:
        # Not ancient(): that hides changed params whenever the input is remade too.
        compiled="results/{study}steps/compiled.txt",
        amounts=amounts,
    output:
        "results/{study}steps/simulate/{law}/{part}.json",
    log:
        "logs/{study}simulate/{law}/{part}.log",
    params:
        law=law_spec,
        cases=law_cases,
        paths=lambda wildcards: list(STUDIES[wildcards.study].parts[int(wildcards.part)]),
        seed=setting("seed"),
        code=code("simulate"),
    threads: simulation_threads
    resources:
        mem_mb=2000,
        runtime=120,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/simulate.py"
