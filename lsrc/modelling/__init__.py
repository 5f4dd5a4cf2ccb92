"""From what people write to a Model: algebra, logic, and integer programmes."""
