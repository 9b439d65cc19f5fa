"""Policies that depend on wealth, planned on simulated paths.

Source: Hirano and Hibiki, "Multi-period stochastic programming model for state-dependent asset
allocation with CVaR".
"""
