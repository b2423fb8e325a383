"""The live page's API, as a script uses it."""

import contextlib
import http.client
import json
import time
from typing import NamedTuple
from urllib.parse import parse_qs, urlsplit

PATIENCE_S = 60
"""Only so that a test that is failing ends."""


def until(condition):
    """Wait for it, and return its value."""
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.01)
    return found


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    text: str

    @property
    def json(self):
        return json.loads(self.text)

    @property
    def refusal(self):
        return self.status, self.json["error"]


class Client:
    def __init__(self, url):
        parts = urlsplit(url)
        self.url, self.address = url, (parts.hostname, parts.port)
        [self.token] = parse_qs(parts.query)["token"]

    @contextlib.contextmanager
    def sent(self, method, path, body=None, **headers):
        """Yield the connection, with its answer unread. A header of None is left out."""
        headers = {"Authorization": f"Bearer {self.token}"} | headers
        given = {name.replace("_", "-"): v for name, v in headers.items() if v is not None}
        connection = http.client.HTTPConnection(*self.address, timeout=PATIENCE_S)
        with contextlib.closing(connection):
            connection.request(
                method, path, json.dumps(body) if type(body) is dict else body, given
            )
            yield connection

    def __call__(self, method, path, body=None, **headers):
        with self.sent(method, path, body, **headers) as connection:
            answer = connection.getresponse()
            return Answer(answer.status, answer.headers, answer.read().decode())

    @property
    def state(self):
        answer = self("GET", "/api/state")
        assert answer.status == 200, answer.text
        return answer.json

    def inject(self, fault):
        return self("POST", "/api/faults", {"fault": fault})

    @contextlib.contextmanager
    def events(self, **headers):
        """Yield the stream's messages. Each has its event's id as `id`."""

        def messages(answer):
            while id_ := answer.readline().decode():
                data, blank = answer.readline().decode(), answer.readline()
                assert (id_[:4], data[:6], blank) == ("id: ", "data: ", b"\n")
                yield json.loads(data[6:]) | {"id": id_[4:].strip()}

        with self.sent("GET", "/api/events", **headers) as connection:
            answer = connection.getresponse()
            assert (answer.status, answer.headers["Content-Type"]) == (200, "text/event-stream")
            yield messages(answer)
