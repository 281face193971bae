"""The mathematics, on NumPy arrays. No I/O, and no import from the rest of Notchwork."""
