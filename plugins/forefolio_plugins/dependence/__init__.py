"""Dependence models: how the assets move together."""
