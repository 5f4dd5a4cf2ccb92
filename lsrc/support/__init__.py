"""What every other part may use: errors, limits, the rules for numbers, threads and progress."""
