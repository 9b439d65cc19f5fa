"""Risk measures. Returns are gains, and every risk figure is a loss: higher is worse."""
