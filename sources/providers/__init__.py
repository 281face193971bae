"""Pulls providers' data into the data folder."""
