"""Load paths, kinematics and Newton stepping. `loads` and `stepping` need no DOLFINx."""
