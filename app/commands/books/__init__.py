"""The commands that work on a book: `book` and `explain`."""
