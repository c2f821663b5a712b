"""Feeders, their local prices, and district heating."""
