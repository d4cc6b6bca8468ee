"""What options are given as, and what results say of their rows.

Input arrives as `columns` and `times`, which `reading` checks and `options` holds. A result carries
a `status` for each row, and `warnings`; input that is wrong in any market raises one of `errors`.
`blocks` and `moves` are the two ways of working that all pricing shares.
"""
