"""A stand-in on loopback for a text gateway or a live feed."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace


@contextmanager
def stand_in():
    """Yield its `address`, and the texts `received`. Set its `status` or `body`, or clear `answering` to hang it."""
    peer = SimpleNamespace(status=200, body=b"", received=[], calls=0, answering=threading.Event())
    peer.answering.set()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            content = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            peer.calls += 1
            peer.answering.wait()
            status, body = peer.status, peer.body
            if content and status == 200:
                text = json.loads(content)
                peer.received.append((text["title"], text["message"]))
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        do_POST = do_GET  # noqa: N815

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.handle_error = lambda *_: None  # Its callers give up, or are killed.
        peer.address = f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield peer
        finally:
            peer.answering.set()
            server.shutdown()
