"""The resolvent and the controls, written once for any solver."""
