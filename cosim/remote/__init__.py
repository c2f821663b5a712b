"""What comes over the network: pinned data files, and the replies of public services."""
