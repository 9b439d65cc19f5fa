"""Market data, and the read-only view of it up to a date that components are given."""
