"""Every dataset, table and column, declared once: types, comments, checks and docs."""
