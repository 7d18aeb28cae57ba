"""The noise of the channel."""
