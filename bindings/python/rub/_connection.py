"""HTTP with the retries that the service expects."""

from __future__ import annotations

import http.client
import json
import logging
import time
from typing import Any
from urllib.parse import urlsplit

from . import errors

_BUSY = (408, 429, 502, 503, 504)
# After these the service has done nothing.
_NOT_BEGUN = (408, 429)
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 2.0
# In seconds. It is longer than the service's own request-timeout.
_TIMEOUT = 90

_ERRORS: dict[str, type[errors.RubError]] = {
    "invalid-field": errors.InvalidArgumentError,
    "invalid-request": errors.InvalidArgumentError,
    "unsolvable": errors.UnsolvableError,
    "no-way": errors.NoWayError,
    "lost": errors.LostError,
}

_log = logging.getLogger("rub")


class Connection:
    """One connection to a service, which is kept open between requests."""

    def __init__(self, url: str, api_key: str | None, retry_for: float) -> None:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise errors.InvalidArgumentError(f"url must be such as http://127.0.0.1:5080, not {url!r}")
        kind = http.client.HTTPSConnection if parts.scheme == "https" else http.client.HTTPConnection
        self._http = kind(parts.hostname, parts.port or kind.default_port, timeout=_TIMEOUT)
        self._url = url
        self._prefix = parts.path.rstrip("/")
        self._retry_for = retry_for
        self._headers = {"Content-Type": "application/json"}
        if api_key:
            self._headers["Authorization"] = f"Bearer {api_key}"

    def json(self, method: str, route: str, body: object = None, *, may_repeat: bool = True) -> dict[str, Any]:
        content = self.send(method, route, body, may_repeat=may_repeat)
        answer = _object_of(content)
        if answer is None:
            raise errors.ServiceError(f"{self._url}: the answer is not one of Rub's")
        return answer

    def send(self, method: str, route: str, body: object = None, *, may_repeat: bool = True) -> bytes:
        """Sends the request again for as long as the service is away or busy."""
        content = None if body is None else json.dumps(body).encode()
        deadline = time.monotonic() + self._retry_for
        pause = _FIRST_PAUSE
        while True:
            may_have_begun = False
            try:
                if self._http.sock is None:
                    self._http.connect()
                may_have_begun = True
                status, answer = self._exchange(method, route, content)
            except (OSError, http.client.HTTPException) as error:
                failure: errors.RubError = errors.ServiceError(
                    f"{self._url}: no answer ({error}); is `rub serve` running there?"
                )
            else:
                if status < 300:
                    return answer
                failure = self._refusal(status, answer)
                if status not in _BUSY:
                    raise failure
                may_have_begun = status not in _NOT_BEGUN
            if time.monotonic() + pause > deadline or (may_have_begun and not may_repeat):
                raise failure
            if pause == _FIRST_PAUSE:
                _log.warning("%s; trying again for up to %g s", str(failure).rstrip("?"), self._retry_for)
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

    def close(self) -> None:
        self._http.close()

    def _exchange(self, method: str, route: str, content: bytes | None) -> tuple[int, bytes]:
        try:
            self._http.request(method, self._prefix + route, content, self._headers)
            response = self._http.getresponse()
            return response.status, response.read()
        except BaseException:
            # Also after Ctrl-C, half an exchange is of no use.
            self._http.close()
            raise

    def _refusal(self, status: int, content: bytes) -> errors.RubError:
        problem = _object_of(content) or {}
        detail = problem.get("detail", f"{self._url}: the answer ({status}) is not one of Rub's")
        code = problem.get("code")
        return _ERRORS[code](detail) if code in _ERRORS else errors.ServiceError(detail, status, code)


def _object_of(content: bytes) -> dict[str, Any] | None:
    try:
        answer = json.loads(content)
    except ValueError:
        return None
    return answer if isinstance(answer, dict) else None
