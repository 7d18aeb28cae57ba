"""Data about a device, from files or from a simulator."""
