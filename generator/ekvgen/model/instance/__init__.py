"""What bias does not change: size, temperature, doping, stress and mismatch."""
