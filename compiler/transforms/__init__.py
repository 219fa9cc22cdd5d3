"""Changes from one Score to another, which the options ask for."""
