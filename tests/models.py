"""Laws that several test files use."""

import dataclasses

import numpy as np
from hypothesis import strategies as st

import gerber_shiu as gs

EXP = gs.Hyperexponential([1], [1])
MIXTURE = gs.Hyperexponential([0.6, 0.3, 0.1], [3, 0.8, 0.25])
CYCLIC = gs.PhaseType([0.6, 0.3, 0.1], [[-3, 2.8, 0], [0, -4, 3.5], [3, 0, -5]])


def erlang(phases, mean=1):
    return gs.PhaseType(np.eye(phases)[0], phases / mean * (np.eye(phases, k=1) - np.eye(phases)))


@st.composite
def phase_type_laws(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    size = draw(st.integers(1, 6))
    moves = rng.random((size, size)) * (rng.random((size, size)) < draw(st.sampled_from([0, 0.4, 1])))
    np.fill_diagonal(moves, 0)
    T = (moves - np.diag(moves.sum(axis=1) + rng.uniform(0.05, 1, size))) * 10 ** rng.uniform(-1, 1, (size, 1))
    law = gs.PhaseType(rng.dirichlet(np.ones(size)), T)
    return gs.PhaseType(law.alpha, law.T * law.mean())  # of mean 1


@st.composite
def free_models(draw):
    sigma = draw(st.sampled_from([0, 0.01, 0.7, 5]))
    premium = draw(st.sampled_from([0.3, 1, 1.2, 4] + ([-1, 0] if sigma else [])))
    return gs.Surplus(draw(phase_type_laws()), 1, premium, sigma)


def solved_directly(model):
    """The model as it would be solved if its claims were not known to be phase-type."""
    variant = dataclasses.replace(model)
    variant._chooser.exact = None
    return variant
