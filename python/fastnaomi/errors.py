"""The errors and the warning that fastnaomi raises."""


class FastnaomiError(Exception):
    """Base of the errors that describe a user's input or a failed fit."""


class InputError(FastnaomiError, ValueError):
    """A file, option or argument is wrong. The message says where, and why."""


class FitError(FastnaomiError, RuntimeError):
    """A fit could not produce a posterior."""


class InnerSolveError(FitError):
    """The search for the latent mode failed at some hyperparameters.

    `cause` is "not_finite", "indefinite", "stalled" or "iterations".
    """

    def __init__(self, message: str, cause: str = "") -> None:
        super().__init__(message)
        self.cause = cause


class FastnaomiWarning(UserWarning):
    """The work went on, but the user should know something about the result."""
