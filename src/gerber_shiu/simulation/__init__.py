"""Exact simulation. It depends on the claim laws alone, which is what makes it a check."""
