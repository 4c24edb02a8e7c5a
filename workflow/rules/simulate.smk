rule compile_simulator:
    output:
        "results/{study}steps/compiled.txt",
    log:
        "logs/{study}compile_simulator.log",
    params:
        task=task("compile_simulator"),
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../../scripts/compile_simulator.py"


rule simulate:
    """The one heavy step: a share of the paths of one law's cases."""
    input:
        # Not ancient(): that hides changed params whenever the input is remade too.
        compiled="results/{study}steps/compiled.txt",
        amounts=lambda wildcards: claims_steps(wildcards, "npy"),
    output:
        "results/{study}steps/simulate/{law}/{part}.json",
    log:
        "logs/{study}simulate/{law}/{part}.log",
    params:
        task=lambda wildcards: task(
            "simulate", tasks.simulation_task(STUDIES[wildcards.study], wildcards.law, int(wildcards.part))
        ),
    threads: simulation_threads
    resources:
        mem_mb=2000,
        runtime=120,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/simulate.py"
