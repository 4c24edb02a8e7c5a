"""The simulate step: one job's share of the paths, for each of a law's cases."""

import zlib

from gerber_shiu.controls import Dynamics
from gerber_shiu.inputs.cases import Settings, build_dynamics, build_edges
from gerber_shiu.laws.base import Law
from gerber_shiu.laws.exponential_sum import Hyperexponential
from gerber_shiu.simulation.run import Simulator
from gerber_shiu.study.job import progress


def simulate_part(law: Law, cases: list[Settings], paths: range, seed: int, threads: int) -> Settings:
    """The sums over the paths, which add up across parts."""
    report = progress(f"simulating {cases[0]['law']}", len(paths) * len(cases))
    sums = {}
    for case in cases:
        simulator = Simulator(law, build_dynamics(case, law.mean()), case["x"], case["q"], build_edges(case, law))
        # Each case has its own streams, whatever other cases there are.
        stream = zlib.crc32(f"{case['law']} {case['process']} {case['sigma']} {case['x']} {case['q']}".encode())
        run = simulator.run(paths, seed, (stream,), threads, report)
        sums[case["id"]] = run.sums
    return sums


def compile_kernel() -> None:
    """Fills numba's cache once, so that the jobs that follow neither repeat the work nor race to write it."""
    Simulator(Hyperexponential([1], [1]), Dynamics(claim_rate=1, premium=1, sigma=0), x=0, q=1).run(range(2), seed=0)
