from rooftop.cli import launch

launch()
