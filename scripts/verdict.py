from gerber_shiu.study.files import read_json, write_text
from gerber_shiu.study.job import job, log

with job(snakemake):
    summary = f"results/{snakemake.wildcards.study}summary.md"
    if failures := read_json(snakemake.input.failures):
        raise ValueError("\n  ".join([f"checks failed; see {summary}", *failures]))
    verdict = f"No check failed. {summary} says what was tested, and what could not be."
    write_text(snakemake.output[0], verdict + "\n")
    log.info(verdict)
