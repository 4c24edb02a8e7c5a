"""Simulation. It depends on the claim laws alone and on no solver, which is what makes it a check."""
