"""A screen of listed options on a market. Unlike a book's positions, each row stands alone."""
