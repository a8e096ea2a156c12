"""What all learned models share: estimators as plain arrays, their storage, and scores."""
