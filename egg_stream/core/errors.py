"""Errors that a user can act on."""


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the cure."""


class CannotEstimate(Exception):
    """The data do not support an estimate. The message is the reason shown in its place."""
