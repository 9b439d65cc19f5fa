"""Performance, forecast scores and significance tests."""
