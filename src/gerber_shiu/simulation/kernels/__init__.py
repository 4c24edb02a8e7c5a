"""The compiled paths: one module for each kind of run, compiled only when a run needs it.

Each has `run_paths(state, draws, paths, tally, ...)`, which adds that many paths to the tally and returns the number
of steps taken, or ENDLESS if it gave up.
"""
