"""Any table as people save it: encodings, separators, workbooks, numbers and dates."""
