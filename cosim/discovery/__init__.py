"""What is installed and shipped: the lists, each type's reference, and the editor schema."""
