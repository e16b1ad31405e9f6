"""Second routes to the stored values, and measures of their disagreement. Only checks may import them."""
