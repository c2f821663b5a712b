"""Physics that takes a set-point. A folder has its `physics` apart from its `controls`."""
