"""The ways in which a sound request is turned down. Bad input is an `InputError`, as everywhere."""


class DeniedError(Exception):
    """A request that cannot be met, with words for the caller and its HTTP status."""

    status = 409


class NotSignedInError(DeniedError):
    """There is no token or session, or it is not valid."""

    status = 401


class ForbiddenError(DeniedError):
    """The caller's role does not allow this."""

    status = 403


class NotFoundError(DeniedError):
    """There is no such thing, or it is someone else's."""

    status = 404


class TooManyTriesError(DeniedError):
    """A limit on tries has been reached."""

    status = 429
