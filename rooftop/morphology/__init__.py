"""Measures of urban form. Shapes are in ground metres, with true north up."""
