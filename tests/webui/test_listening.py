"""A host name may stand for several addresses."""

import http.client
import subprocess
import sys

from tests.processes import Installation
from tests.servers import free_port

WITH_TWO_ADDRESSES = """
import socket
from webui.cli import main

look_up = socket.getaddrinfo

def both(host, *more, **named):
    hosts = ["127.0.0.1", "127.0.0.2"] if host == "ward.invalid" else [host]
    return [found for one in hosts for found in look_up(one, *more, **named)]

socket.getaddrinfo = both
main()
"""


def test_serve_listens_on_each_address_with_its_own_limits(tmp_path):
    port = free_port()
    with Installation(tmp_path) as site:
        serve = [sys.executable, "-c", WITH_TWO_ADDRESSES, "serve", "--host", "ward.invalid", "--port", port]
        server = site.start(*serve, stdout=subprocess.PIPE, text=True)
        assert f"http://ward.invalid:{port}/" in server.stdout.readline()
        for address in ("127.0.0.1", "127.0.0.2"):
            connection = http.client.HTTPConnection(address, port, timeout=60)
            connection.request("POST", "/api/v1/recordings", headers={"Content-Length": str(2**40)})
            assert b"over the limit" in connection.getresponse().read()
            connection.close()
        server.stdout.close()
