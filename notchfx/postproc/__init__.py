"""Results from a solution: Kt, tip histories, averaged SED, NSIFs, and fields."""
