"""Files and providers into raw frames, and the simulated market."""
