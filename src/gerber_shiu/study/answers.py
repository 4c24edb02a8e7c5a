"""A study's answers: ruin probabilities, capitals and deficits. Nothing here simulates, draws or writes."""

import math
from collections.abc import Callable, Sequence

from gerber_shiu.inputs.cases import build_process
from gerber_shiu.inputs.records import Case, Study
from gerber_shiu.laws.base import Law
from gerber_shiu.study.claims import read_files
from gerber_shiu.study.job import collecting_doubts
from gerber_shiu.study.models import Models
from gerber_shiu.study.results import Answer, Answers, Capital, FileReport, LawReport, Value


def answers(study: Study) -> Answers:
    """What `gerber-shiu solve` prints. The pipeline finds the same, one law at a time."""
    reports, cases = {}, dict[str, Answer]()
    for law in study.laws.values():
        samples, files = read_files(study.files_of(law.id))
        reports[law.id], found = law_answers(Models(law.spec, samples), study.cases_of(law.id), files)
        cases |= found
    return Answers(study, reports, cases)


def law_answers(
    models: Models, cases: Sequence[Case], files: tuple[FileReport, ...], in_full: bool = True
) -> tuple[LawReport, dict[str, Answer]]:
    capitals: dict[str, tuple[Capital, ...]] = {}
    found = {case.id: _answer(models, case, capitals, in_full) for case in cases}
    return LawReport(models.jumps.mean() if isinstance(models.jumps, Law) else None, files), found


def infinite_if_divergent(expectation: Callable[[], float]) -> float:
    """The library refuses a sum that diverges, and a report shows it as infinite. Any other refusal stands."""
    try:
        return float(expectation())
    except ValueError as error:
        if "diverge" in str(error) or "infinite" in str(error):
            return math.inf
        raise


def _answer(models: Models, case: Case, capitals: dict[str, tuple[Capital, ...]], in_full: bool) -> Answer:
    model, doubts = models.of(case), list[str]()
    jumps, dynamics = build_process(case, models.jumps, models.samples)
    why = ""
    if not case.injections and dynamics.always_falls(jumps.mean()):
        why = "these dividends leave no safety loading" if case.dividends else "the premium has no safety loading"
    if (why or in_full) and not case.injections and case.model_key not in capitals:
        capitals[case.model_key] = tuple(
            Capital(level, Value(math.inf), "ruin is certain") if why else Capital(level, Value(model.capital(level)))
            for level in case.ruin_levels
        )
    with collecting_doubts(doubts):
        total = Value(model.at_ruin(case.x, case.q).total)
        probability = None if case.injections else Value(model.ruin_probability(case.x))
    return Answer(
        dynamics.premium,
        dynamics.drift or 0.0,
        total,
        probability,
        capitals=capitals.get(case.model_key, ()),
        certain_ruin=why,
        warnings=tuple(doubts),
    )
