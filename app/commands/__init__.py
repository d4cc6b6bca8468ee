"""What the `throughzero` command does."""


def flag_of(field: str) -> str:
    return "--" + field.replace("_", "-")
