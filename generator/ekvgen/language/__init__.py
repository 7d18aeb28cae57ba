"""What equations are written in: operations, branches and parameters."""
