"""What the route families share."""
