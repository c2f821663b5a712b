"""What several component types are built from."""
