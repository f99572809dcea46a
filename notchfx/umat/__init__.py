"""Material laws on plain arrays. Only `quadrature` needs DOLFINx."""
