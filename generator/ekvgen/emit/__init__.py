"""From the equations to model code: trace, schedule, print."""
