rule evaluate:
    input:
        fits="results/{study}steps/fit/{law}.json",
        amounts=amounts,
    output:
        "results/{study}steps/evaluate/{law}.json",
    log:
        "logs/{study}evaluate/{law}.log",
    params:
        law=law_spec,
        cases=law_cases,
        with_capital=lambda wildcards: wildcards.study not in (PAPER, CONTROLLED),
        code=code("evaluate"),
    localrule: True
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/evaluate.py"
