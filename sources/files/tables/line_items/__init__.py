"""Reads a financial statement by its captions: its subtotals, its sections and its debt."""
