"""Three-dimensional clouds."""
