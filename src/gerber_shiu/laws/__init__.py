"""Claim laws: those with closed forms, and those that users give."""
