"""Warehouse tables into HTML, figures, explanations and exports."""
