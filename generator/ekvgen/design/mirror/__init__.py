"""A current mirror's mismatch."""
