"""Compiled building blocks, which know nothing of options.

`compiler` and `cache` turn loops into machine code and keep it, and `threads` shares work among the
cores. The rest is mostly mathematics for those loops, written so that they vectorise.
"""
