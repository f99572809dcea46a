"""Notch approximations, and their comparison with FE."""
