"""What the system tests and the benchmark share."""
