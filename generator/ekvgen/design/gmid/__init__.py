"""gm/Id tables and sizing."""
