"""Find the tools, compile the model, and run circuits in ngspice or VACASK."""
