"""The scan of a district: from inputs that have been read to a result."""
