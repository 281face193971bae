"""The warehouse: its tables declared once, and how it is built, published and upgraded."""
