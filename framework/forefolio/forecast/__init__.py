"""Forecasts as plain values: one series' Marginal, their Dependence, and the joint Forecast."""
