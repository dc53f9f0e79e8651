"""Send the outbox's texts by Apprise: each at least once, and each rider's in order."""

import logging
import time
from urllib.parse import quote

from railfeeder.common.errors import InputError
from railfeeder.common.words import counted
from railfeeder.record.outbox import mark_sent, unsent_texts
from railfeeder.server.access import Access
from railfeeder.server.background import JobError
from railfeeder.server.day_writer import SYSTEM
from railfeeder.server.service import Service

NOTIFY_VARIABLE = "RAILFEEDER_NOTIFY"
PHONE_FIELD = "{phone}"
FIRST_RETRY_S, LAST_RETRY_S = 2, 300
_FAILURES_A_ROUND = 3
"""After so many, the gateway is taken to be down, and the dispatcher is told without waiting for every rider's."""
_SAMPLE_PHONE = "+15555550100"


class Gateway:
    """`url` is Apprise's. `{phone}` in it stands for the rider's number, which otherwise goes as the title."""

    def __init__(self, url: str, service: Service, access: Access) -> None:
        self._url, self._service, self._access = url, service, access
        self._retries: dict[str, tuple[float, float]] = {}
        """By phone whose last text failed: when to try again, and the pause before that."""

    def send_waiting(self) -> None:
        """Send what is due. Raise JobError while any text has failed and not yet gone."""
        service, failures = self._service, 0
        for phone, text in self._access.unsent_codes().items():
            if failures < _FAILURES_A_ROUND and self._is_due(phone):
                if self._send(phone, text):
                    self._access.mark_code_sent(phone, text)
                else:
                    failures += 1
        held_up: set[str] = set()
        for waiting in unsent_texts(service.record.reader):
            if not waiting.phone or waiting.phone in held_up or failures >= _FAILURES_A_ROUND:
                continue
            if not self._is_due(waiting.phone):
                held_up.add(waiting.phone)
            elif self._send(waiting.phone, waiting.text):
                with service.record.writing() as database:
                    mark_sent(database, waiting.id, service.clock.now(), SYSTEM)
                if any(map(self._is_due, self._access.unsent_codes())):
                    return  # Someone is waiting to sign in.
            else:
                held_up.add(waiting.phone)
                failures += 1
        phones = {text.phone for text in unsent_texts(service.record.reader)} | self._access.unsent_codes().keys()
        self._retries = {phone: retry for phone, retry in self._retries.items() if phone in phones}
        if self._retries:
            raise JobError(f"Texts to {counted(len(self._retries), 'phone')} have failed, and are being tried again.")

    def _is_due(self, phone: str) -> bool:
        return self._retries.get(phone, (0, 0))[0] <= time.monotonic()

    def _send(self, phone: str, text: str) -> bool:
        import apprise

        notifier = apprise.Apprise(self._url.replace(PHONE_FIELD, quote(phone)))
        title = "" if PHONE_FIELD in self._url else phone
        if notifier.notify(body=text, title=title, body_format=apprise.NotifyFormat.TEXT):
            self._retries.pop(phone, None)
            return True
        pause_s = min(2 * self._retries.get(phone, (0, FIRST_RETRY_S / 2))[1], LAST_RETRY_S)
        self._retries[phone] = time.monotonic() + pause_s, pause_s
        return False


def require_known_gateway(url: str) -> None:
    """Raise InputError, without showing the URL, which holds a password."""
    import apprise

    logging.getLogger("apprise").disabled = True  # Its messages have riders' phones.
    if not apprise.Apprise().add(url.replace(PHONE_FIELD, quote(_SAMPLE_PHONE))):
        raise InputError(f"{NOTIFY_VARIABLE}: is not a URL that Apprise knows. See docs/serving.md.")
