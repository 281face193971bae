"""What all transforms share: column expressions, dated lookups, exchange rates and curves."""
