"""The Assessment and Fit interface, and the platforms that implement it."""
