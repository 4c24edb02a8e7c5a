"""What only the paper's study has, and the target `controlled`."""

THE_PAPER, SECTION_6 = STUDIES[PAPER], STUDIES[CONTROLLED]
FIGURE_1 = THE_PAPER.config["paper"]["scale_function"]
FIGURE_1_LAW = identifier(FIGURE_1["claims"])
FIGURE_1_CASES = [case | {"claim_rate": FIGURE_1["claim_rate"]} for case in THE_PAPER.cases_of(FIGURE_1_LAW)]
FITTED_BOTH_WAYS = [law for law, settings in THE_PAPER.fits.items() if len(settings["fit"]) == 2]


rule controlled:
    input:
        deliverables(CONTROLLED),
        "results/controlled/verdict.txt",


rule evaluate_scale_function:
    input:
        fits=f"results/steps/fit/{FIGURE_1_LAW}.json",
    output:
        "results/scale_function.csv",
    log:
        "logs/evaluate_scale_function.log",
    params:
        law=THE_PAPER.laws[FIGURE_1_LAW],
        cases=FIGURE_1_CASES,
        up_to=FIGURE_1["up_to"],
        code=code("evaluate_scale_function"),
    localrule: True
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/evaluate_scale_function.py"


rule evaluate_convergence:
    input:
        fits=expand("results/steps/fit/{law}.json", law=FITTED_BOTH_WAYS),
    output:
        table("convergence"),
    log:
        "logs/evaluate_convergence.log",
    params:
        laws={law: THE_PAPER.laws[law] for law in FITTED_BOTH_WAYS},
        cases=THE_PAPER.cases,
        orders=THE_PAPER.config["paper"]["convergence_terms"],
        code=code("evaluate_convergence"),
    localrule: True
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/evaluate_convergence.py"


rule evaluate_barrier:
    input:
        fits=expand("results/controlled/steps/fit/{law}.json", law=SECTION_6.laws),
    output:
        "results/controlled/barrier.csv",
    log:
        "logs/controlled/evaluate_barrier.log",
    params:
        laws=SECTION_6.laws,
        cases=SECTION_6.cases,
        up_to=SECTION_6.config["barriers_up_to"],
        code=code("evaluate_barrier"),
    localrule: True
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/evaluate_barrier.py"


rule plot_scale_function:
    input:
        "results/scale_function.csv",
    output:
        figure("scale_function", "scale_function"),
    log:
        "logs/plot_scale_function.log",
    params:
        code=code("plot_scale_function"),
    localrule: True
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_scale_function.py"


rule plot_convergence:
    input:
        errors="results/convergence.csv",
        bins="results/steps/bins.csv",
    output:
        figure("convergence", "convergence"),
    log:
        "logs/plot_convergence.log",
    params:
        names=THE_PAPER.names,
        cases=THE_PAPER.cases,
        paths=THE_PAPER.config["paths"],
        code=code("plot_convergence"),
    localrule: True
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_convergence.py"


rule plot_barrier:
    input:
        "results/controlled/barrier.csv",
    output:
        figure("controlled/barrier", "barrier"),
    log:
        "logs/controlled/plot_barrier.log",
    params:
        names=SECTION_6.names,
        code=code("plot_barrier"),
    localrule: True
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_barrier.py"


rule summarise_paper:
    input:
        fits=expand("results/steps/fit/{law}.json", law=THE_PAPER.laws),
        evaluated=expand("results/steps/evaluate/{law}.json", law=THE_PAPER.laws),
        bins="results/steps/bins.csv",
        checks="results/steps/checks.csv",
        scale_functions="results/scale_function.csv",
        published=ROOT / "workflow" / "published_table1.csv",
        expected=ROOT / "workflow" / "expected.csv",
    output:
        summary="results/summary.md",
        page=summary_page(PAPER),
        table1=table("table1"),
        key_values="results/key_values.csv",
        failures="results/steps/failures.json",
    log:
        "logs/summarise.log",
    params:
        study={key: getattr(THE_PAPER, key) for key in ("cases", "names", "laws", "fits")},
        paths=THE_PAPER.config["paths"],
        seed=THE_PAPER.config["seed"],
        code=code("summarise_paper"),
    localrule: True
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/summarise_paper.py"
