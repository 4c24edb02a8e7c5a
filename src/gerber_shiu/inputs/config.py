"""Turns configs into studies: lists of laws and cases, all checked before any job starts."""

import dataclasses
import itertools
import math
import re
import unicodedata
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from gerber_shiu.controls import ENDLESS_INJECTIONS
from gerber_shiu.fitting.grids import is_completely_monotone
from gerber_shiu.inputs.cases import FILE_OPTIONS, LAWS, RULES, Settings, build_dynamics, build_edges, build_law
from gerber_shiu.inputs.yaml_file import conform, read_yaml

MOST_CASES = 200
MOST_JOBS = 10_000
PAPER, CONTROLLED = "", "controlled/"

_RUN_KEYS = {"paths", "seed", "paths_per_job"}
_FIT_KEYS = ["fit", "accurate", "feldmann_whitt"]
_MODEL_KEYS = ["claim_rate", "premium", "loading", "dividends", "injections", "bin_width", "bin_range", "ruin_levels"]
_SWEPT_KEYS = ["sigma", "x", "q"]
_DEFAULTS = {
    "paths_per_job": 5_000_000,
    "sigma": [0.0],
    "q": [0.0],
    "fit": ["accurate"],
    "ruin_levels": [0.05, 0.01, 0.005],
}


@dataclasses.dataclass(frozen=True)
class Study:
    """All of it plain data, so that Snakemake can tell when a rule's share of it has changed."""

    folder: str  # under results/ and figures/
    title: str
    config: Settings
    laws: dict[str, Settings]  # by an identifier that is safe in a path
    fits: dict[str, Settings]
    names: dict[str, dict[str, str]]  # the user's name and label for each law
    cases: list[Settings]

    def cases_of(self, law: str) -> list[Settings]:
        return [case for case in self.cases if case["law"] == law]

    @cached_property
    def parts(self) -> list[tuple[int, int]]:
        """The numbers of the paths that each job runs."""
        paths, step = self.config["paths"], self.config["paths_per_job"]
        return [(first, min(first + step, paths)) for first in range(0, paths, step)]


def load_studies(root: Path, files: Sequence[Path] = (), overrides: Settings | None = None) -> dict[str, Study]:
    """The paper's two studies; or the user's one, if a file names its own claims. The first is the default target."""
    schema = yaml.safe_load((root / "workflow" / "config.schema.yaml").read_text())
    default_file = root / "config.yaml"
    config, own_file = _read(default_file, schema), None
    for file in [file for file in files if file.resolve() != default_file.resolve()]:
        given = _read(file, schema)
        if "claims" in given and not own_file:
            config, own_file = {key: config[key] for key in _RUN_KEYS & config.keys()}, file
        elif not own_file and given.keys() - _RUN_KEYS:
            raise ValueError(
                f"{file}: claims is missing; without it a file can only set {', '.join(sorted(_RUN_KEYS))}"
            )
        config = _merge(config, given)
    with _blaming("--config"):
        config = conform(_merge(_DEFAULTS | config, overrides or {}), schema)
    with _blaming(own_file or default_file):
        for key in ("claims", "paths", "seed", *([] if own_file else ["paper"])):
            if not config.get(key) and config.get(key) != 0:
                raise ValueError(f"{key} is missing")
        if own_file:
            folder = identifier(own_file.stem, reserved={"steps", "controlled"}) + "/"
            return {
                folder: _study(folder, own_file.name, {key: value for key, value in config.items() if key != "paper"})
            }
        return _papers_studies(config)


def identifier(name: str, reserved: Any = ()) -> str:
    """The name if it is safe in any path; else its safe letters, and a checksum that keeps it distinct."""
    if re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,59}", name) and name not in reserved:
        return name
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return "-".join([*re.findall(r"[a-z0-9]+", letters[:40]), f"{zlib.crc32(name.encode()):08x}"])


@contextmanager
def _blaming(where: object) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{where}: {error}") from None


def _read(file: Path, schema: Settings) -> Settings:
    with _blaming(file):
        given = read_yaml(file)
        if isinstance(given.get("claims"), dict) and isinstance(given["claims"].get("law"), str):
            raise ValueError("claims: each law needs a name, as in `claims: {motor: {law: lognormal, ...}}`")
        config = conform(given, schema)
    for spec in config.get("claims", {}).values():
        if "file" in spec:
            spec["file"] = str(file.absolute().parent / Path(spec["file"]).expanduser())
    return config


def _merge(base: Settings, changes: Settings) -> Settings:
    """Mappings merge. A premium replaces a loading, and the reverse."""
    pricing = {"premium", "loading"}
    merged = {key: value for key, value in base.items() if key not in pricing or not pricing & changes.keys()}
    for key, value in changes.items():
        merges = isinstance(value, dict) and isinstance(merged.get(key), dict) and key != "dividends"
        merged[key] = _merge(merged[key], value) if merges else value
    return merged


def _papers_studies(config: Settings) -> dict[str, Study]:
    paper, section = _study(PAPER, "The paper", config), config["paper"]["controlled"]
    if len(paper.cases) != len(paper.laws) * len(config["sigma"]):
        raise ValueError("x and q take one value in the paper's figures; sweep them in a config of your own")
    if any("file" in spec for spec in paper.laws.values()):
        raise ValueError("a claims file belongs in a config of your own; see `gerber-shiu init`")
    for name in [config["paper"]["scale_function"]["claims"], *section["claims"]]:
        if name not in config["claims"]:
            raise ValueError(f"paper names the law {name!r}, which is not under claims")
    shared = {key: value for key, value in config.items() if key in {*_RUN_KEYS, *_DEFAULTS, *_FIT_KEYS}}
    claims = {name: config["claims"][name] for name in section["claims"]}
    with _blaming("paper.controlled"):
        controlled = _study(
            CONTROLLED, "The controlled processes of the paper's Section 6", shared | section | {"claims": claims}
        )
    return {PAPER: paper, CONTROLLED: controlled}


def _study(folder: str, title: str, config: Settings) -> Study:
    study = Study(folder, title, config, {}, {}, {}, [])
    shared = {key: config[key] for key in [*_FIT_KEYS, *_MODEL_KEYS, *_SWEPT_KEYS] if key in config}
    for name, spec in config["claims"].items():
        if not 0 < len(name.strip()) <= 200:
            raise ValueError(f"claims: a name must have from 1 to 200 characters, not {name[:60]!r}")
        law, settings = identifier(name), _merge(shared, spec)
        with _blaming(f"claims.{name}"):
            study.laws[law] = _law(spec)
            study.fits[law] = {key: settings[key] for key in _FIT_KEYS if key in settings}
            study.names[law] = {"name": name, "label": spec.get("label", name)}
            cases = _cases(law, settings, config.get("processes", {"": {}}), MOST_CASES - len(study.cases))
            _check_model(study.laws[law], study.fits[law], cases, thorough=folder not in (PAPER, CONTROLLED))
            study.cases.extend(cases)
    jobs = math.ceil(config["paths"] / config["paths_per_job"]) * len(study.laws)
    if jobs > MOST_JOBS:
        raise ValueError(
            f"paths and paths_per_job make {jobs:,} jobs; the limit is {MOST_JOBS:,}, so raise paths_per_job"
        )
    return study


def _law(spec: Settings) -> Settings:
    needed = LAWS[spec["law"]][0]
    allowed = ["law", *needed, *(FILE_OPTIONS if "file" in needed else [])]
    for key in needed:
        if key not in spec:
            raise ValueError(f"{key} is missing; the law {spec['law']} needs {' and '.join(needed)}")
    for key in spec:
        if key not in [*allowed, "label", *_FIT_KEYS, *_MODEL_KEYS, *_SWEPT_KEYS]:
            raise ValueError(f"{key} is not a key of the law {spec['law']}, which takes {', '.join(allowed[1:])}")
    if "file" in spec and not Path(spec["file"]).is_file():
        raise ValueError(f"file {spec['file']} does not exist (a path is relative to the config that names it)")
    return {key: spec[key] for key in allowed if key in spec}


def _cases(law: str, settings: Settings, processes: dict[str, Settings], room: int) -> list[Settings]:
    for key in ("claim_rate", "x"):
        if key not in settings:
            raise ValueError(f"{key} is missing; give it here or at the top")
    if ("premium" in settings) == ("loading" in settings):
        raise ValueError(f"give one of premium and loading, not {'both' if 'premium' in settings else 'neither'}")
    if settings.get("bin_width", 0) > settings.get("bin_range", math.inf):
        raise ValueError(f"bin_width {settings['bin_width']:g} must not exceed bin_range {settings['bin_range']:g}")
    sweeps = [list(processes), *(settings[key] for key in _SWEPT_KEYS)]
    if math.prod(map(len, sweeps)) > room:
        raise ValueError(f"the laws and the sweeps of sigma, x and q make too many cases; the limit is {MOST_CASES}")
    model = {key: settings[key] for key in _MODEL_KEYS if key in settings}
    return [
        {"id": f"{law}.{number}", "law": law, "process": process, **model, **processes[process]}
        | dict(zip(_SWEPT_KEYS, values, strict=True))
        for number, (process, *values) in enumerate(itertools.product(*sweeps), start=1)
    ]


def _check_model(spec: Settings, fits: Settings, cases: list[Settings], thorough: bool) -> None:
    """Whatever can be known without reading claims. Only a `thorough` check pays for importing scipy.stats."""
    law = build_law(spec) if spec["law"] != "data" and (thorough or not LAWS[spec["law"]][1]) else None
    is_fitted = "file" in spec or (law is not None and LAWS[spec["law"]][1])
    if "feldmann_whitt" in fits["fit"] and is_fitted and not (law and is_completely_monotone(law)):
        raise ValueError("fit: feldmann_whitt needs a completely monotone law, which this is not; use accurate")
    points = fits.get("feldmann_whitt", {})
    if points.get("first", math.inf) <= points.get("last", 0) and points.get("terms") != 1:
        raise ValueError(f"feldmann_whitt: first must be greater than last, not {points['first']:g}")
    for case in {case["x"]: case for case in cases}.values():
        if "bin_width" in case and (law or "bin_range" in case):
            build_edges(case, law)  # type: ignore[arg-type]  # with a range it needs no law
    for case in cases:
        if rule := case.get("dividends"):
            needed = [field.name for field in dataclasses.fields(RULES[rule["rule"]])]
            if rule.keys() != {"rule", *needed}:
                raise ValueError(f"dividends: the rule {rule['rule']} takes {' and '.join(needed)}, and nothing else")
        if case.get("loading", 0) <= -1 and not case["sigma"]:
            raise ValueError(f"loading must be greater than -1 when sigma is 0, not {case['loading']:g}")
        # Where the mean is not known yet, one so large that a loading covers any dividend rate.
        dynamics = build_dynamics(case, law.mean() if law else 1e100)
        if (
            dynamics.injections
            and not case["q"]
            and (dynamics.is_capped or (law and dynamics.always_falls(law.mean())))
        ):
            raise ValueError(f"q: {ENDLESS_INJECTIONS}")
