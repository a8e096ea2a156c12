"""The shape of roofs, from a DSM and outlines in its cell coordinates."""
