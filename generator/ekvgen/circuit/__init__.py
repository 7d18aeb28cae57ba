"""Circuits and analyses as data, for any solver."""
