"""Around the channel: overlaps, junctions, leakage and resistances."""
