"""One module per study, and the runner that fits their regressions."""
