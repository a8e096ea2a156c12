"""Neural networks and their one training loop. Only this package imports torch; arrays go in and come out."""
