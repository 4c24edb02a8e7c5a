rule compare:
    input:
        fits=each_law("fit"),
        evaluated=each_law("evaluate"),
        simulated=simulated_parts,
    output:
        bins="results/{study}steps/bins.csv",
        verdicts="results/{study}steps/checks.csv",
        densities=table("{study}densities"),
        checks=table("{study}checks"),
        curves="results/{study}curves.csv",
        fits=table("{study}fits"),
        ruin_probability="results/{study}ruin_probability.csv",
        capital=table("{study}capital"),
    log:
        "logs/{study}compare.log",
    params:
        cases=lambda wildcards: STUDIES[wildcards.study].cases,
        names=law_names,
        paths=setting("paths"),
        is_paper=lambda wildcards: wildcards.study == PAPER,
        code=code("compare"),
    localrule: True
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/compare.py"


rule summarise:
    input:
        fits=each_law("fit"),
        evaluated=each_law("evaluate"),
        counts=claim_counts,
        checks="results/{study}steps/checks.csv",
    output:
        summary="results/{study}summary.md",
        page=summary_page("{study}"),
        failures="results/{study}steps/failures.json",
    wildcard_constraints:
        study="[^/]+/",
    log:
        "logs/{study}summarise.log",
    params:
        cases=lambda wildcards: STUDIES[wildcards.study].cases,
        names=law_names,
        paths=setting("paths"),
        seed=setting("seed"),
        title=lambda wildcards: STUDIES[wildcards.study].title,
        code=code("summarise"),
    localrule: True
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/summarise.py"


rule record:
    input:
        # After the results, so that a run that stops early does not put its name to older ones.
        "results/{study}steps/failures.json",
    output:
        report("results/{study}run.json", caption="../report/run.rst", category="Run", labels={"file": "{study}run.json"}),
    log:
        "logs/{study}record.log",
    params:
        record=lambda wildcards: run_record(STUDIES[wildcards.study].config, ROOT),
    localrule: True
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/record.py"


rule verdict:
    """Last and apart, since Snakemake deletes the outputs of a job that fails: the evidence stays."""
    input:
        lambda wildcards: deliverables(wildcards.study),
        failures="results/{study}steps/failures.json",
    output:
        "results/{study}verdict.txt",
    log:
        "logs/{study}verdict.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/verdict.py"
