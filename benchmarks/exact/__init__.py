"""The parts of `exact_scene.py`. They import nothing of Rooftop, so that the answers are independent of it."""
