"""The regression suite: benches, their checks, and the reports."""
