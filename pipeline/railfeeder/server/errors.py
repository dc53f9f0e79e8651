"""The ways in which a sound request is turned down. Bad input is an `InputError`, as everywhere."""

from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.exceptions import HTTPException

from railfeeder.common.errors import InputError
from railfeeder.record.database import RecordError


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


def status_and_words(error: Exception) -> tuple[int, str]:
    """Return the HTTP status of a refusal, and its cause in words."""
    if isinstance(error, RequestValidationError | ValidationError):
        faults = (
            f"{fault['loc'][-1] if fault['loc'] else 'request'}: {fault['msg'].removeprefix('Value error, ')}."
            for fault in error.errors()[:5]
        )
        status, words = 422, " ".join(faults)
    elif isinstance(error, HTTPException):
        status, words = error.status_code, error.detail
    elif isinstance(error, DeniedError):
        status, words = error.status, str(error)
    elif isinstance(error, InputError):
        status, words = 422, str(error)
    else:
        status, words = 503 if isinstance(error, RecordError) else 409, str(error)
    # JSON can bring half a character, which cannot be sent back.
    return status, words.encode(errors="replace").decode()
