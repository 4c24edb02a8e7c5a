"""The summary of any study."""

from gerber_shiu.presentation.blocks import Summary
from gerber_shiu.presentation.levy import levy_summary
from gerber_shiu.presentation.paper import paper_summary
from gerber_shiu.presentation.study import study_summary
from gerber_shiu.study.results import Results


def summarise(results: Results) -> Summary:
    return {"paper": paper_summary, "levy": levy_summary}.get(results.study.kind, study_summary)(results)
