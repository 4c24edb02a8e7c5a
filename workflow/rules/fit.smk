rule read_claims:
    input:
        file=lambda wildcards: law_spec(wildcards)["file"],
    output:
        amounts="results/{study}steps/claims/{law}.npy",
        counts="results/{study}steps/claims/{law}.json",
    log:
        "logs/{study}read_claims/{law}.log",
    params:
        law=law_spec,
        code=code("read_claims"),
    localrule: True
    threads: 1
    resources:
        mem_mb=4000,
        runtime=30,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/read_claims.py"


rule fit:
    input:
        amounts=amounts,
    output:
        "results/{study}steps/fit/{law}.json",
    log:
        "logs/{study}fit/{law}.log",
    params:
        law=law_spec,
        fit=lambda wildcards: STUDIES[wildcards.study].fits[wildcards.law],
        code=code("fit"),
    localrule: True
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/fit.py"
