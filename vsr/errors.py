"""What vsr raises. Every message is one line that names the cause and, where there is one, the remedy."""


class VsrError(Exception):
    """Base class of every error that vsr raises."""


class OptionError(VsrError, ValueError):
    """An option, or a combination of options, that cannot work."""


class InputError(VsrError, ValueError):
    """A frame or file that cannot be read or enlarged."""


class OutputError(VsrError):
    """The result cannot be written."""
