"""What the `throughzero` command does."""
