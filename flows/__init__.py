"""The stages of a run, and the thin Prefect flows that wire them."""
