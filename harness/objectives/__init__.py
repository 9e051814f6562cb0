"""Costs, offline solvers and their compiled loops."""
