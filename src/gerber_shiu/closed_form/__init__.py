"""Roots, the scale function, the resolvent and the Gerber-Shiu measure."""
