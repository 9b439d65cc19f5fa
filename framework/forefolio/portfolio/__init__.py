"""What an optimizer is given, what it may return, and solving with cvxpy."""
