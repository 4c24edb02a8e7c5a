from gerber_shiu.study.job import job

with job(snakemake) as commit:
    from gerber_shiu.study.files import write_json
    from gerber_shiu.study.page import write_summary
    from gerber_shiu.study.paper_summary import paper_summary
    from gerber_shiu.study.provenance import run_record
    from gerber_shiu.study.results import Results
    from gerber_shiu.study.steps import read_step
    from gerber_shiu.study.summary import study_summary

    results, output = read_step(snakemake.input.results, Results), snakemake.output
    summary, failures = (paper_summary if results.study.kind == "paper" else study_summary)(results)
    write_summary(summary, output.summary, output.page)
    write_json(output.record, run_record(results.study, commit))
    write_json(output.failures, failures)
