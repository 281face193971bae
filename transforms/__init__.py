"""Polars frames in, frames out: observations, measures, the calibrated rating and studies."""
