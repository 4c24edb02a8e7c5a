rule read_claims:
    """The files are no inputs, which Snakemake would judge by their dates: the task holds their checksums."""
    output:
        amounts="results/{study}steps/claims/{law}.npy",
        reports="results/{study}steps/claims/{law}.json",
    log:
        "logs/{study}read_claims/{law}.log",
    params:
        task=lambda wildcards: task("read_claims", STUDIES[wildcards.study].files_of(wildcards.law)),
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../../scripts/read_claims.py"


rule evaluate:
    """All that the solvers say about one law, with any fit that its cases need."""
    input:
        amounts=lambda wildcards: claims_steps(wildcards, "npy"),
        reports=lambda wildcards: claims_steps(wildcards, "json"),
    output:
        "results/{study}steps/evaluate/{law}.json",
    log:
        "logs/{study}evaluate/{law}.log",
    params:
        task=lambda wildcards: task("evaluate", tasks.evaluation_task(STUDIES[wildcards.study], wildcards.law)),
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../../scripts/evaluate.py"
