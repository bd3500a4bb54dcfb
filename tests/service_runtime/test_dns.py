"""A name that does not resolve for a while, as when no evaluator's pod is ready."""

import socket
import socketserver
import struct
import threading

import bufferplan
from tests.support.lines import QUICK, case
from tests.support.servers import until

NAME, ADDRESS_RECORD = b"\x0aevaluators\x04test\x00", b"\x00\x01\x00\x01"


class Dns(socketserver.UDPServer):
    """It denies so many questions for NAME, and then answers them with loopback."""

    def __init__(self, denials):
        super().__init__(("127.0.0.1", 0), None)
        self.denials = denials

    def finish_request(self, request, client_address):
        query, sender = request
        question = query[12 : query.index(0, 12) + 5]
        is_asked = question.lower() == NAME + ADDRESS_RECORD
        self.denials -= is_asked
        is_known = question.lower().startswith(NAME) and self.denials < 0
        answer = (
            b"\xc0\x0c" + ADDRESS_RECORD + struct.pack(">IH", 0, 4) + socket.inet_aton("127.0.0.1")
        )
        answers = is_asked and is_known
        header = struct.pack(">HHHHH", 0x8180 if is_known else 0x8183, 1, answers, 0, 0)
        sender.sendto(query[:2] + header + question + answer * answers, client_address)


def test_the_pauses_between_tries_do_not_grow(servers):
    evaluator = servers.evaluator()
    with Dns(denials=10) as dns:  # after which gRPC alone would have waited three minutes
        threading.Thread(target=dns.serve_forever, args=(0.05,), daemon=True).start()
        target = f"dns://127.0.0.1:{dns.server_address[1]}/evaluators.test.:{evaluator.port}"
        optimizer = servers.start("optimizer", "--evaluator", target, "--database", servers.sqlite)
        with bufferplan.connect(optimizer.target) as client:
            name = client.submit(*case("seong-09"), algorithm="liba", **QUICK).name
            until(lambda: "Waiting for an evaluator" in client.get(name).message)
            until(lambda: client.get(name).state == "succeeded", 90)
        dns.shutdown()
