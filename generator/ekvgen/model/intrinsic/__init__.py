"""The channel: its potentials, charges and current."""
