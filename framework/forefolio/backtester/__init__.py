"""Running a grid of strategies: plan, decide date by date, keep the books, write the result."""
