"""The commands of `rooftop ghi`, each from its sources to its files."""
