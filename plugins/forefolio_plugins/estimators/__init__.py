"""Estimators: from what is known at a date to one asset's return distribution."""
