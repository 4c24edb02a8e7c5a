for each in STUDIES.values():

    rule:
        """Judges every check, and writes the tables."""
        name:
            rule_name("compare", each)
        input:
            evaluated=[f"results/{each.folder}steps/evaluate/{law}.json" for law in each.laws],
            simulated=[
                f"results/{each.folder}steps/simulate/{law}/{part}.json"
                for law in each.laws
                for part in range(len(each.parts))
            ],
            probed=[f"results/{each.folder}steps/probe/{law}.json" for law in each.laws if each.kind == "own"],
        output:
            **{name: in_report(path, "Tables", f"{name}_table") for name, path in table_files(each).items()},
            results=f"results/{each.folder}steps/results.json",
        log:
            f"logs/{each.folder}compare.log",
        params:
            task=task("compare", tasks.comparison_task(each, ROOT)),
        localrule: True
        conda:
            ENVIRONMENT
        script:
            "../../scripts/compare.py"
