"""The error that a user can mend."""


class InputError(Exception):
    """Bad input or a missing prerequisite. The message names the cause and the remedy."""
