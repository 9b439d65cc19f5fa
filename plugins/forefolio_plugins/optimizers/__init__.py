"""Optimizers: from a forecast, a risk measure and limits to weights."""
