"""Design tools: the sampling switch, the current mirror and gm/Id tables."""
