"""Great Expectations suites: what is rejected, what warns and what stops a run."""
