"""One small reader for each kind of file. Each gives rows of cells, as a CSV file does."""
