"""What the module raises and warns with."""


class Error(Exception):
    """A program could not be run, or ended in a way that it should not."""


class InputError(Error, ValueError):
    """The net, the property or an option is at fault. The text is the program's own message."""


class ReadingWarning(UserWarning):
    """Something in the input may have been meant otherwise than it was read."""
