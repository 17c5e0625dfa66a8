"""Errors whose message is written for the user, and is shown without a traceback."""


class ClearwellError(Exception):
    """The work could not be done. The message says where, why and how to mend it."""

    exit_status = 1


class UsageError(ClearwellError):
    """Bad arguments or settings."""

    exit_status = 2


class ReadError(ClearwellError):
    """A file or query can't be understood. Trying again won't help."""


class PassingError(ClearwellError):
    """A fault that may pass by itself, such as a dropped connection. Worth a retry."""


class NotEnoughData(ClearwellError):
    """A model can't be trained yet. This is a state to report, not a failure."""
