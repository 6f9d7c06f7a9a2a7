"""Collects the errors of outputs, so that one that fails never costs the others."""

import errno
import sys

from rtphi.errors import InputError


class Failures(list[Exception]):
    """The errors of several outputs. Each `with` block of it keeps its error for `raise_any`."""

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        if isinstance(error, Exception) and not is_closed_pipe(error):
            self.append(error)
        return isinstance(error, Exception)

    def raise_any(self) -> None:
        """Raise a lone or unexpected error as it was, or else one `InputError` with every cause."""
        for error in self:
            if len(self) == 1 or not isinstance(error, InputError):
                raise error
        if self:
            raise InputError("\n".join(map(str, self)))


def is_closed_pipe(error: BaseException) -> bool:
    """Whether the reader of our output has gone, as `head` does. Windows calls that EINVAL."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return error.filename is None
    return isinstance(error, BrokenPipeError)
