"""Reads a data folder into raw frames."""
