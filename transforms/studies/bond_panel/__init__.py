"""The spread regression and bond picking of `systematic_risk`, on monthly quotes."""
