"""The `gerber-shiu` command: the pipeline from any folder, and a starter config."""

import argparse
import os
import sys
from pathlib import Path

from gerber_shiu import __version__

_RUN_HELP = """\
Reproduce the paper in this folder, or run the cases of CONFIG.
Any other option or target goes to Snakemake as it is, for example:

  gerber-shiu run --cores all
  gerber-shiu run my.yaml --config paths=20000
  gerber-shiu run controlled
  gerber-shiu run --report report.html
"""
_OPTIONS_WITH_A_FILE = ("--configfile", "--configfiles", "--profile", "--workflow-profile", "--report-metadata")


def pipeline_root() -> Path:
    """Inside an installed package; or the checkout, after `pip install -e`."""
    package = Path(__file__).resolve().parent
    return package / "pipeline" if (package / "pipeline" / "Snakefile").exists() else package.parents[1]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="gerber-shiu", description="Ruin theory, in closed form and by simulation.")
    parser.add_argument("--version", action="version", version=f"gerber-shiu {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser(
        "run",
        help="reproduce the paper, or run a config of your own",
        usage="gerber-shiu run [CONFIG.yaml] [--slurm] [Snakemake's options and targets]",
        description=_RUN_HELP,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    run.add_argument("--slurm", action="store_true", help="submit the heavy jobs to Slurm, by the packaged profile")
    init = commands.add_parser("init", help="write a commented starter config")
    init.add_argument("file", nargs="?", type=Path, default=Path("my.yaml"), help="its name (default: my.yaml)")
    options, rest = parser.parse_known_args(arguments)
    if options.command == "run":
        os.execv(sys.executable, [sys.executable, "-m", "snakemake", *snakemake_arguments(rest, options.slurm)])
    if rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    _write_starter(options.file)


def snakemake_arguments(given: list[str], slurm: bool) -> list[str]:
    configs: list[str] = []
    passed: list[str] = []
    for before, argument in zip(["", *given], given, strict=False):
        is_config = argument.lower().endswith((".yaml", ".yml")) and not argument.startswith("-")
        (configs if is_config and before not in _OPTIONS_WITH_A_FILE else passed).append(argument)
    for config in configs:
        _check_readable(Path(config))
    root = pipeline_root()
    profile = root / "workflow" / "profiles" / ("slurm" if slurm else "local")
    # Options that take lists come last, or they would swallow a target.
    ours = [] if any(argument.startswith("--profile") for argument in passed) else ["--profile", str(profile)]
    return [*passed, *ours, "--snakefile", str(root / "Snakefile"), *(["--configfiles", *configs] if configs else [])]


def _check_readable(config: Path) -> None:
    """Snakemake reads the file before our Snakefile can, and answers a bad one with a traceback."""
    from gerber_shiu.inputs.yaml_file import read_yaml  # loads NumPy, which --help should not wait for

    try:
        read_yaml(config)
    except ValueError as error:
        sys.exit(f"Error: {config}: {error}")


def _write_starter(file: Path) -> None:
    try:
        with file.open("xb") as new:
            new.write((pipeline_root() / "workflow" / "starter.yaml").read_bytes())
    except FileExistsError:
        sys.exit(f"Error: {file} exists and was left as it is; give another name, as in `gerber-shiu init other.yaml`")
    except OSError as error:
        sys.exit(f"Error: cannot write {file}: {error.strerror}")
    print(f"Wrote {file}. Edit it, then: gerber-shiu run {file}")
