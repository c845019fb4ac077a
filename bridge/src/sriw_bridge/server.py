"""The HTTP server."""

import hmac
import json
import re
import socket
import traceback
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from .protocol import Model, Refusal, decode, encode
from .turns import Abandoned, Turns

JSON_LENGTH = "Inference-Header-Content-Length"
MAX_REQUEST_BYTES = 1 << 30
ROUTE = re.compile(r"/v2/models/([^/]+)(?:/versions/1)?(/ready|/infer)?")


class Server(ThreadingHTTPServer):
    """Serves named models, one inference at a time."""

    request_queue_size = 256  # The most connections that sriw opens at once.

    def __init__(self, host: str, port: int, models: dict[str, Model], token: str = "") -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), Handler)
        self.models, self.token, self.turns = models, token, Turns()
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{self.server_port}"


class Handler(BaseHTTPRequestHandler):
    server: Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, format: str, *args: Any) -> None:
        """Requests come by the thousand, so they are not logged."""

    def answer(self, status: int, text: bytes, raw: bytes = b"") -> None:
        self.send_response(status)
        self.send_header("Content-Type", "application/octet-stream" if raw else "application/json")
        self.send_header("Content-Length", str(len(text) + len(raw)))
        if raw:
            self.send_header(JSON_LENGTH, str(len(text)))
        if status != 200:  # The request's body may be unread.
            self.send_header("Connection", "close")
        self.end_headers()
        self.wfile.write(text + raw)

    def route(self) -> tuple[bytes, bytes]:
        given = self.headers.get("Authorization", "").encode()
        if self.server.token and not hmac.compare_digest(given, f"Bearer {self.server.token}".encode()):
            raise Refusal("the bearer token is missing or wrong", 401)
        if self.command == "GET" and self.path in ("/v2", "/v2/health/live", "/v2/health/ready"):
            about = {"name": "sriw-bridge", "version": "1", "extensions": ["binary_tensor_data"]}
            return json.dumps(about).encode(), b""
        match = ROUTE.fullmatch(self.path)
        if not match or match[1] not in self.server.models or (match[2] == "/infer") != (self.command == "POST"):
            raise Refusal(f"nothing to {self.command} here; the models are {list(self.server.models)}", 404)
        name, model = match[1], self.server.models[match[1]]
        if self.command == "GET":
            return json.dumps(model.metadata(name)).encode(), b""
        length = self.headers.get("Content-Length", "")
        if not re.fullmatch("[0-9]{1,18}", length) or int(length) > MAX_REQUEST_BYTES:
            raise Refusal(f"a request needs a Content-Length of at most {MAX_REQUEST_BYTES}", 413)
        tensors, parameters, binary = decode(model, self.rfile.read(int(length)), self.headers.get(JSON_LENGTH))
        with self.server.turns.take(self.connection):
            value = model.run(tensors, parameters)
        return encode(name, model, value, binary)

    def do_GET(self) -> None:
        try:
            status, (text, raw) = 200, self.route()
        except Abandoned:
            self.close_connection = True
            return
        except Exception as error:
            status = error.status if isinstance(error, Refusal) else 500
            if status == 500:
                traceback.print_exc()
            text, raw = json.dumps({"error": str(error) or repr(error)}).encode(), b""
        try:
            self.answer(status, text, raw)
        except ConnectionError:
            self.close_connection = True

    do_POST = do_GET
