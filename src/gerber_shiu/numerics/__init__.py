"""Numerical tools that know nothing of ruin."""
