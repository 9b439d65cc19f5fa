"""The five contracts that plugins fulfil."""
