"""The folder that a designer gets."""
