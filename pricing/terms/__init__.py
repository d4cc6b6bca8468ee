"""What options are given as, and what results say of their rows."""
