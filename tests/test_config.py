import re

import pytest
from running import ROOT

from gerber_shiu.inputs.config import load_studies
from gerber_shiu.inputs.studies import identifier

LAW = "claims:\n  motor: {law: lognormal, shape: 1, scale: 100}\n"
MODEL = "claim_rate: 2\nloading: 0.1\nx: 500\n"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **overrides):
        (tmp_path / "my.yaml").write_bytes(text.encode(encoding))
        return next(iter(load_studies(ROOT, [tmp_path / "my.yaml"], overrides).values()))

    return load


def test_a_users_config_has_only_the_users_cases(load):
    study = load(LAW + "  fire: {law: exponential, scale: 9, premium: 30, x: [1, 2]}\n" + MODEL + "sigma: [0, 1]\n")
    assert study.folder == "my/"
    assert [(case.law, case.sigma, case.x) for case in study.cases] == [
        *[("motor", sigma, 500) for sigma in (0, 1)],
        *[("fire", sigma, x) for sigma in (0, 1) for x in (1, 2)],
    ]
    assert [case.premium for case in study.cases[1:3]] == [None, 30]
    assert not any(case.bin_width or case.q for case in study.cases)


@pytest.mark.parametrize("paths", ["5e5", "500_000", "'500000'", '"5.0E+5"'])
def test_numbers_names_and_line_ends_as_people_type_them(load, paths):
    text = (LAW.replace("lognormal", "LogNormal") + MODEL + f"paths: {paths}\nq: 1e-3\n").replace("\n", "\r\n")
    study = load(text, "utf-8-sig")
    assert (study.config["paths"], study.cases[0].q, study.laws["motor"].spec.kind) == (500_000, 1e-3, "lognormal")


def test_a_file_of_run_settings_adjusts_the_paper(load):
    study = load("paths: 1000\n", seed="7")
    assert (study.folder, len(study.cases), study.config["paths"], study.config["seed"]) == ("", 6, 1000, 7)


def test_names_stay_text_and_paths_stay_safe(load):
    names = ["no", "2024", "../é $(x)", "A b", "a B", "=1+1", "火災"]
    study = load("claims:\n" + "".join(f"  {name}: {{law: exponential, scale: 1}}\n" for name in names) + MODEL)
    assert [law.name for law in study.laws.values()] == names
    assert all(re.fullmatch("[a-z0-9-]+", law) for law in study.laws)
    assert identifier("steps", reserved={"steps"}) != "steps"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LAW + MODEL + "x: 3\n", "line 6: the key 'x' is a duplicate"),
        (LAW + MODEL + "sigam: 1\n", "sigam is an unknown key; did you mean 'sigma'"),
        (LAW.replace("shape", "shap") + MODEL, "claims.motor.shap is an unknown key; did you mean 'shape'"),
        (LAW.replace("lognormal", "lognorm") + MODEL, "did you mean 'lognormal'"),
        (LAW.replace("lognormal", "uniform") + MODEL, "shape is not a key of the law uniform"),
        (LAW.replace("shape: 1, ", "") + MODEL, "claims.motor: shape is missing"),
        (LAW + MODEL + "q: -1\n", "q must be at least 0"),
        (LAW + MODEL + "q: 5%\n", "write 5% as 0.05"),
        (LAW + MODEL + "q: .nan\n", "q must be a number"),
        (LAW + MODEL + "sigma:\n", "sigma has no value"),
        (LAW + MODEL + "sigma: [500,000]\n", "thousands separator"),
        (LAW + MODEL + "paths: 1000.5\n", "paths must be a whole number"),
        (LAW + MODEL + "premium: 3\n", "one of premium and loading, not both"),
        (LAW + "claim_rate: 1\nx: 1\npremium: 0\n", "premium must be positive when sigma is 0"),
        (LAW.replace("lognormal", "pareto") + MODEL, "loading needs claims with a finite mean"),
        (LAW + MODEL + "fit: feldmann_whitt\n", "needs a completely monotone law"),
        (LAW + MODEL + "dividends: {rule: threshold, level: 5}\n", "threshold takes level and rate"),
        (LAW + MODEL + "dividends: {rule: threshold, level: 5, rate: 1e4}\n", "rate must be below the premium"),
        (LAW + MODEL + "dividends: {rule: barrier, level: 5}\ninjections: {reset: 0}\n", "q must be positive"),
        (LAW + MODEL + "bin_width: 1e-6\nbin_range: 10\n", "the limit is 5,000"),
        (LAW + MODEL + "bin_width: 1e-6\n", "the limit is 5,000"),
        (LAW + MODEL + "bin_width: 100\nbin_range: 10\n", "must not exceed bin_range"),
        (LAW.replace("scale", "mu") + MODEL, "exp.meanlog."),
        (LAW + MODEL + f"sigma: {list(range(20))}\nq: {list(range(20))}\n", "the limit is 200"),
        (LAW + MODEL + "paths: 1e11\npaths_per_job: 50000\n", "raise paths_per_job"),
        (f"claims:\n  a: {{law: hyperexponential, weights: {[0.001] * 1000}, rates: 1}}\n" + MODEL, "the limit is 500"),
        (
            "claims:\n  a: {law: phase_type, alpha: [1], T: [[1]]}\n" + MODEL,
            "claims.a: T must have a negative diagonal",
        ),
        ("claims:\n  a: {law: data, file: gone.csv}\n" + MODEL, "gone.csv does not exist"),
        ("claims: {law: exponential, scale: 1}\n" + MODEL, "each law needs a name"),
        (MODEL, "claims is missing"),
        ("claims: [\n", "not valid YAML"),
        ("", "has none"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_bad_config_names_the_key_and_the_reason(load, text, cause):
    with pytest.raises(ValueError, match=cause):
        load(text)


def test_utf16_is_refused_in_words(load):
    with pytest.raises(ValueError, match="save it as UTF-8"):
        load(LAW + MODEL, "utf-16")
