"""Fitting a model to a file of measurements: what `cosim fit` does."""
