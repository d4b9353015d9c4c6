"""Linear systems, and how they come from the slopes of a model's formulas."""
