"""The hourly surrogate of Liao (2024, ch. 5): a fusion transformer that learns the scan's hours."""
