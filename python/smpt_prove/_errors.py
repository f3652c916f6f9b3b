"""What the module raises and warns with."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._results import Answers


class Error(Exception):
    """A program could not be run, or ended in a way that it should not."""


class InputError(Error, ValueError):
    """The net, the property or an option is at fault. The text is the program's own message."""


class ReadingWarning(UserWarning):
    """Something in the input may have been meant otherwise than it was read."""


class RequirementError(AssertionError):
    """A requirement fails or is open. `answers` has the answers to all that were asked."""

    answers: Answers


class TruthWarning(UserWarning):
    """An answer was used as a Boolean, and is true whatever its verdict."""
