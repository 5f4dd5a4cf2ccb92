"""The circuit level: gates, devices, and the cost that a layer applies."""
