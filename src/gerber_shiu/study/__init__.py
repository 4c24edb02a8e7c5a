"""The steps of the pipeline, and the files that they read and write."""
