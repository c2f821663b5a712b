"""Price designers: each makes the price under which demand follows a target."""
