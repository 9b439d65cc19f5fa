"""The recovery theorems: from state prices at several maturities to real-world probabilities.

Source: Hibiki, Kiriu and Hibiki, "Optimal asset allocation with risk-adjusted implied return
distribution based on the recovery theorem". Equation numbers in this package are that paper's.
"""
