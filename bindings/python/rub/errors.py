"""What Rub raises. A robot that has raised one of these is as it was before the call."""

from __future__ import annotations


class RubError(Exception):
    """The base of all of Rub's errors. The message names the place and the cause."""


class InvalidArgumentError(RubError, ValueError):
    """An argument cannot be used, or does not fit the robot."""


class ClosedError(RubError, ValueError):
    """The robot has been closed."""


class UnsolvableError(RubError):
    """The change would leave a variable undetermined."""


class NoWayError(RubError):
    """No path leads to the goal, or a robot that explores is outside its boundary."""


class LostError(NoWayError):
    """The robot is lost, so it cannot plan."""


class FileError(RubError, OSError):
    """A log, a map or a saved robot is missing or damaged, or cannot be written."""


class UnsupportedError(RubError):
    """This robot, this library or this processor cannot do it."""


class ServiceError(RubError):
    """The service refused for a cause of its own, or gave no answer.

    `status` and `code` are those of its refusal, and are None if there was none.
    """

    def __init__(self, message: str, status: int | None = None, code: str | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.code = code
