"""The checks of `notchfx validate`: published, closed-form and independent values."""
