"""Reads and checks the config, and gives each rule its share of it.

A study is the paper, its controlled processes, or a user's config. The wildcard `study` is its folder.
"""

import re
import sys
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

ROOT = Path(workflow.basedir)
ENVIRONMENT = str(ROOT / "environment.yml")

# A checkout runs its own sources, whatever is installed.
if (ROOT / "src" / "gerber_shiu").is_dir():
    sys.path.insert(0, str(ROOT / "src"))

from gerber_shiu.inputs.config import CONTROLLED, PAPER, identifier, load_studies
from gerber_shiu.study.provenance import run_record
from gerber_shiu.study.sources import share_with_jobs, source_checksum

share_with_jobs()

# Snakemake's own `config` has already guessed types and dropped duplicate keys, so the files are read again.
try:
    STUDIES = load_studies(ROOT, list(map(Path, workflow.overwrite_configfiles)), dict(workflow.config_settings.config))
except ValueError as error:
    print(f"Error in the config: {error}", file=sys.stderr, flush=True)
    sys.exit(2)
MAIN = next(iter(STUDIES))
FORMATS = ("pdf", "png")


wildcard_constraints:
    study="(?:" + "|".join(map(re.escape, STUDIES)) + ")",
    law="[a-z0-9_-]+",
    part=r"\d+",
    quantity="overshoot|undershoot",


report: "../report/workflow.rst"


onerror:
    for folder in STUDIES:
        Path(f"results/{folder}verdict.txt").unlink(missing_ok=True)


def code(script):
    return source_checksum(ROOT / "scripts" / f"{script}.py")


def setting(key):
    return lambda wildcards: STUDIES[wildcards.study].config[key]


def law_spec(wildcards):
    return STUDIES[wildcards.study].laws[wildcards.law]


def law_cases(wildcards):
    return STUDIES[wildcards.study].cases_of(wildcards.law)


def law_names(wildcards):
    return STUDIES[wildcards.study].names


def amounts(wildcards):
    """The array read from the law's claims file, if it has one."""
    return ["results/{study}steps/claims/{law}.npy"] if "file" in law_spec(wildcards) else []


def each_law(step):
    return lambda wildcards: [
        f"results/{wildcards.study}steps/{step}/{law}.json" for law in STUDIES[wildcards.study].laws
    ]


def simulated_parts(wildcards):
    study = STUDIES[wildcards.study]
    return [
        f"results/{study.folder}steps/simulate/{law}/{part}.json"
        for law in study.laws
        for part in range(len(study.parts))
    ]


def claim_counts(wildcards):
    laws = STUDIES[wildcards.study].laws
    return [f"results/{wildcards.study}steps/claims/{law}.json" for law, spec in laws.items() if "file" in spec]


def simulation_threads(wildcards):
    """A short job takes one core, and leaves the others to the other steps."""
    first, stop = STUDIES[wildcards.study].parts[int(wildcards.part)]
    return 1 if (stop - first) * len(law_cases(wildcards)) <= 2_000_000 else 8


def figure(name, caption):
    """Both formats; the report shows the PNG."""
    png = report(f"figures/{name}.png", caption=f"../report/{caption}.rst", category="Figures", labels={"figure": name})
    return [png, f"figures/{name}.pdf"]


def summary_page(folder):
    labels = {"page": f"{folder}summary"}
    return report(f"results/{folder}summary.html", caption="../report/summary.rst", category="Summary", labels=labels)


def table(name):
    return report(
        f"results/{name}.csv",
        caption=f"../report/{name.removeprefix('{study}')}_table.rst",
        category="Tables",
        labels={"table": f"{name}.csv"},
    )


def panel_layout(wildcards):
    study = STUDIES[wildcards.study]
    layout = {"cases": study.cases, "names": study.names}
    if study.folder == PAPER:
        return layout | {"columns": min(len(study.config["sigma"]), 4)}
    return layout | ({"drawn": "accurate"} if study.folder == CONTROLLED else {})


def deliverables(folder):
    """All that a study writes besides its verdict."""
    own = {PAPER: ["scale_function", "convergence"], CONTROLLED: ["barrier"]}.get(folder, ["fit", "ruin_probability"])
    figures = ["overshoot", "undershoot", "residuals", *own]
    tables = ["densities", "checks", "curves", "fits", "ruin_probability", "capital"]
    tables += {PAPER: [*own, "table1", "key_values"], CONTROLLED: own}.get(folder, [])
    return [
        *(f"results/{folder}{name}.csv" for name in tables),
        *(f"figures/{folder}{name}.{suffix}" for name in figures for suffix in FORMATS),
        *(f"results/{folder}{name}" for name in ("summary.md", "summary.html", "run.json")),
    ]
