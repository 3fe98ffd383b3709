"""Sends the same random commands to Shoal and to Redis, and compares all that they show."""
