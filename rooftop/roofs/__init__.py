"""The shape of roofs, from a surface model and outlines in its cell coordinates."""
