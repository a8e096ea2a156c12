"""Panels: where they fit, what they yield, and what that is worth."""
