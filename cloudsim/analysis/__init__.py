"""Numbers that describe fields."""
