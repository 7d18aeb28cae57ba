"""The noise of the channel, and where it enters the network."""
