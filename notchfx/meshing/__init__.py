"""Parametric specimens in Gmsh. Knows no material, and needs no DOLFINx."""
