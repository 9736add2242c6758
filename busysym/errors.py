"""The errors and warnings of busysym. Each error also derives from the fitting built-in."""


class BusysymError(Exception):
    """The base of every error that busysym raises on purpose."""


class InputError(BusysymError, ValueError):
    """An argument or a file holds a value that makes no sense."""


class InputTypeError(InputError, TypeError):
    """An argument is the wrong kind of thing."""


class MeasureError(InputError, AttributeError):
    """A model lacks the measure that was asked for."""


class LimitError(BusysymError, ValueError):
    """A size is past its limit. `raise_limits` moves the limit."""


class NotComputableError(BusysymError, NotImplementedError):
    """The quantity does not exist, or cannot be found from what is known of the model."""


class AccuracyError(BusysymError, ArithmeticError):
    """A number could not be computed to the accuracy that was asked for."""


class UnknownKeyError(BusysymError, KeyError):
    """A look-up found nothing."""

    def __str__(self) -> str:
        # KeyError would print the message in quotes.
        return str(self.args[0])


class MissingExtraError(BusysymError, ImportError):
    """An optional dependency is not installed."""


class AccuracyWarning(UserWarning):
    """A number is less accurate than usual. The message gives the accuracy that was reached."""
