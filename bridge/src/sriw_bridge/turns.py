"""One inference at a time, in the order of arrival, and none for a client that has left."""

import contextlib
import socket
import threading
from collections import deque
from collections.abc import Iterator
from contextvars import ContextVar

_client: ContextVar[socket.socket | None] = ContextVar("client", default=None)


class Abandoned(Exception):
    """The client has closed its connection, as it does after a time-out."""


def stop_if_abandoned() -> None:
    """Raises Abandoned if nobody waits for the inference that this thread runs."""
    connection = _client.get()
    if connection is None:
        return
    timeout = connection.gettimeout()
    connection.setblocking(False)
    try:
        if not connection.recv(1, socket.MSG_PEEK):
            raise Abandoned
    except BlockingIOError:
        pass  # Open, with nothing to read.
    except OSError as error:
        raise Abandoned from error
    finally:
        connection.settimeout(timeout)


class Turns:
    """A lock that is fair, so that a client can tell how many of its requests are ahead of another."""

    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.queue: deque[socket.socket] = deque()

    @contextlib.contextmanager
    def take(self, connection: socket.socket) -> Iterator[None]:
        with self.changed:
            self.queue.append(connection)
            self.changed.wait_for(lambda: self.queue[0] is connection)
        token = _client.set(connection)
        try:
            stop_if_abandoned()
            yield
        finally:
            _client.reset(token)
            with self.changed:
                self.queue.popleft()
                self.changed.notify_all()
