"""Results from a solution: Kt, tip histories and fields."""
