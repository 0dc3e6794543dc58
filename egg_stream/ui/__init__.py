"""Qt windows. They draw, and compute nothing."""
