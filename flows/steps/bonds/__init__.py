"""The steps for bonds: at issue, their quotes, and those outstanding on any day."""
