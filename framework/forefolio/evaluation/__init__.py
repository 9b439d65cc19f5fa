"""Judging results: performance, forecast scores and significance."""
