"""Requests as bytes, to send what no generated class would."""

import grpc

EVALUATE = "/bufferplan_api.v1.EvaluatorService/Evaluate"
CREATE = "/bufferplan_api.v1.OptimizerService/CreateSession"


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def field(number, content):
    return varint(number << 3 | 2) + varint(len(content)) + content


def refusal(target, method, content, **options):
    """As a client with gRPC's default settings sees it."""
    with grpc.insecure_channel(target) as channel:
        return channel.unary_unary(method).future(content, timeout=60, **options).exception()


def oversize_messages(size):
    """Requests of about so many bytes that would take many times that as objects."""
    return {
        "empty stations": field(1, field(1, b"") * (size // 2)),
        "empty candidates": field(2, b"") * (size // 2),
        "empty failure modes": field(1, field(1, field(11, b"") * (size // 4_000)) * 1_990),
        "one long allocation": field(2, field(1, bytes(size))),
        "samples": field(1, field(1, field(2, field(4, bytes(size // 8 * 8))))),
        "one field over and over": b"\x30\x01" * (size // 2),
        "unknown fields": b"\x78\x01" * (size // 2),
    }


def oversize_bodies(size):
    def listed(item):
        return b"[" + (item + b",") * (size // (len(item) + 1)) + item + b"]"

    keys = b",".join(b'"%0100x":0' % number for number in range(size // 105))
    return {
        "empty stations": b'{"line":{"stations":%s}}' % listed(b"{}"),
        "one long allocation": b'{"candidates":[{"slots":%s}]}' % listed(b"1"),
        "samples": b'{"line":{"stations":[{"repair":{"samples":%s}}]}}' % listed(b"1.2345"),
        "products": b'{"line":{"stations":[{"cycleTimes":{%s}}]}}' % keys,
        "lists in a list": b'{"candidates":[{"slots":[%s]}]}' % listed(b"[]"),
        "one long name": b'{"streamVersion":"%s"}' % ("\N{FACTORY}".encode() + b"x" * size),
    }
