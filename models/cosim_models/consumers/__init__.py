"""Demand that is given by a flexibility function."""
