for each in STUDIES.values():

    rule:
        """After all other results, so that it never describes any but those beside it."""
        name:
            rule_name("summarise", each)
        input:
            results=f"results/{each.folder}steps/results.json",
            tables=list(table_files(each).values()),
            figures=figure_files(each),
        output:
            summary=f"results/{each.folder}summary.md",
            page=in_report(f"results/{each.folder}summary.html", "Summary", "summary"),
            record=in_report(f"results/{each.folder}run.json", "Run", "run"),
            terminal=f"results/{each.folder}steps/terminal.txt",
            failures=f"results/{each.folder}steps/failures.json",
        log:
            f"logs/{each.folder}summarise.log",
        params:
            task=task("summarise", commit(ROOT)),
        localrule: True
        conda:
            ENVIRONMENT
        script:
            "../../scripts/summarise.py"


rule verdict:
    """Last and apart, since Snakemake deletes the outputs of a job that fails: the evidence stays."""
    input:
        "results/{study}summary.md",
        "results/{study}summary.html",
        "results/{study}run.json",
        "results/{study}steps/terminal.txt",
        failures="results/{study}steps/failures.json",
    output:
        "results/{study}verdict.txt",
    log:
        "logs/{study}verdict.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../../scripts/verdict.py"
