"""Reads a financial statement by its captions: its periods, subtotals, sections and debt."""
