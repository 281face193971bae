"""The calibrated rating, the fair spread and the watchlist."""
