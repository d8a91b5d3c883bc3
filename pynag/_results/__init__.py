"""What a SciPy-style solve returns, and how it is stored and drawn."""
