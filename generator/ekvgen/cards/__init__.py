"""Model cards: read, check, write, and build from a process."""
