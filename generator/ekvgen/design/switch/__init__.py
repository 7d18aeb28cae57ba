"""A sampling switch's charge-injection error."""
