"""The equations evaluated with NumPy: derivatives, internal nodes and whole circuits."""
