"""Option-chain files, as people download and save them."""
