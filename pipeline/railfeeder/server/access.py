"""Who a caller is: sign-in by token, one-time code or invitation, with limits on tries."""

import hashlib
import hmac
import secrets
import threading
import time
from collections import defaultdict, deque
from dataclasses import dataclass

from railfeeder.common.clock import DAY_S
from railfeeder.record import credentials
from railfeeder.record.credentials import Caller, Credential, Kind
from railfeeder.record.riders import require_phone, rider_with_phone
from railfeeder.server.errors import NotSignedInError, TooManyTriesError
from railfeeder.server.service import Service

RIDER_LASTS_S, STAFF_SESSION_LASTS_S, INVITATION_LASTS_S, CODE_LASTS_S = 30 * DAY_S, 16 * 3600, 7 * DAY_S, 600
TRIES_A_CODE = 5
_MOST_KEYS = 50_000


class RateLimit:
    """Allows each key so many uses in any span of time."""

    def __init__(self, uses: int, span_s: float) -> None:
        self._most, self._span_s = uses, span_s
        self._times_s: dict[str, deque[float]] = defaultdict(deque)
        self._lock = threading.Lock()

    def use(self, key: str) -> None:
        """Count a use, or raise TooManyTriesError."""
        with self._lock:
            since_s = time.monotonic() - self._span_s
            if len(self._times_s) > _MOST_KEYS:
                recent = {key: times_s for key, times_s in self._times_s.items() if times_s and times_s[-1] > since_s}
                self._times_s = defaultdict(deque, recent)
            times_s = self._times_s[key]
            while times_s and times_s[0] <= since_s:
                times_s.popleft()
            if len(times_s) >= self._most:
                raise TooManyTriesError(f"Too many tries. Wait {self._span_s / 60:.0f} minutes.")
            times_s.append(time.monotonic())


@dataclass
class _Code:
    digest: bytes
    expires_s: float
    text: str | None
    """Until it has been sent."""
    tries_left: int = TRIES_A_CODE


class Access:
    """Codes never reach the disk: six digits could be found from any hash there. A restart ends them."""

    def __init__(self, service: Service) -> None:
        self._service, self._record = service, service.record
        self._codes: dict[str, _Code] = {}
        self._lock = threading.Lock()
        self._key = secrets.token_bytes(32)
        self._failures = RateLimit(20, 600)
        self._codes_by_phone, self._codes_by_address = RateLimit(5, 3600), RateLimit(20, 3600)
        self._all_codes = RateLimit(500, 3600)  # Each costs the operator a text.

    def identify(self, kind: Kind, secret: str | None, address: str) -> Credential:
        """Return a secret's credential, or raise. `address` is the client's, by which wrong secrets are counted."""
        if not secret:
            raise NotSignedInError("Sign in first.")
        if found := credentials.look_up(self._record.reader, kind, secret):
            return found
        self._failures.use(address)
        raise NotSignedInError(f"That {kind} is wrong or out of date.")

    def send_code(self, typed_phone: str, address: str) -> None:
        phone = require_phone(typed_phone)
        self._codes_by_address.use(address)
        self._codes_by_phone.use(phone)
        self._all_codes.use("")
        code = f"{secrets.randbelow(10**6):06}"
        text = self._service.config.messages.code.format(code=code)
        with self._lock:
            self._codes = {number: old for number, old in self._codes.items() if old.expires_s > time.monotonic()}
            self._codes[phone] = _Code(self._digest(code), time.monotonic() + CODE_LASTS_S, text)

    def unsent_codes(self) -> dict[str, str]:
        """Return their texts by phone."""
        with self._lock:
            now_s = time.monotonic()
            return {phone: code.text for phone, code in self._codes.items() if code.text and code.expires_s > now_s}

    def mark_code_sent(self, phone: str, text: str) -> None:
        with self._lock:
            if (code := self._codes.get(phone)) and code.text == text:
                code.text = None

    def sign_in_by_code(self, kind: Kind, typed_phone: str, typed_code: str, address: str) -> str:
        """Use up a code, and return a new secret for its rider."""
        phone = require_phone(typed_phone)
        with self._lock:
            code = self._codes.get(phone)
            is_right = False
            if code and code.tries_left and code.expires_s > time.monotonic():
                code.tries_left -= 1
                is_right = hmac.compare_digest(code.digest, self._digest("".join(typed_code.split())))
            if is_right:
                del self._codes[phone]
        if not is_right:
            self._failures.use(address)
            raise NotSignedInError("That code is wrong or out of date. Check it, or ask for another.")
        return self._issue_for_phone(kind, phone, RIDER_LASTS_S)

    def invite(self, typed_phone: str) -> str:
        """Return the secret of a link with which a rider can sign in once."""
        return self._issue_for_phone("invitation", require_phone(typed_phone), INVITATION_LASTS_S)

    def sign_in_by_invitation(self, kind: Kind, invitation: str, address: str) -> str:
        with self._lock:
            caller = self.identify("invitation", invitation, address).caller
            with self._record.writing() as database:
                credentials.withdraw(database, invitation)
                return credentials.issue(database, kind, caller, time.time() + RIDER_LASTS_S)

    def session_for_token(self, token: str, address: str) -> str:
        caller, expires_epoch_s = self.identify("token", token.strip(), address)
        with self._record.writing() as database:
            return credentials.issue(
                database, "session", caller, min(expires_epoch_s, time.time() + STAFF_SESSION_LASTS_S)
            )

    def sign_out(self, session: str) -> None:
        with self._record.writing() as database:
            credentials.withdraw(database, session)

    def _issue_for_phone(self, kind: Kind, phone: str, lasts_s: int) -> str:
        with self._record.writing() as database:
            rider = rider_with_phone(database, phone, self._service.clock.now().date())
            return credentials.issue(database, kind, Caller("rider", str(rider)), time.time() + lasts_s)

    def _digest(self, code: str) -> bytes:
        return hmac.digest(self._key, code.encode(errors="replace"), hashlib.sha256)
