"""What is peculiar to chains in a format: nested JSON, fixed columns, and CME's reports."""
