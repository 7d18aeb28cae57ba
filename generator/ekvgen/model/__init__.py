"""The physics: parameters, one file per effect, and the networks that join them."""
