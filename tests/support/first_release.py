"""A front for real servers that knows only the protos of release 1.0.0, and ignores all else."""

import zipfile
from functools import cache

import grpc
from google.protobuf import (
    descriptor_pb2,
    descriptor_pool,
    empty_pb2,
    message_factory,
    timestamp_pb2,
)

from tests.support.front import InFront
from tests.support.lines import ROOT


@cache
def released_protos():
    [wheel] = (ROOT / "tests/data/releases/733922a").glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        described = archive.read("bufferplan_api/v1/descriptors.binpb")
    pool = descriptor_pool.DescriptorPool()
    for module in (empty_pb2, timestamp_pb2):
        pool.AddSerializedFile(module.DESCRIPTOR.serialized_pb)
    for file in descriptor_pb2.FileDescriptorSet.FromString(described).file:
        pool.Add(file)
    return pool


def as_released(content, descriptor):
    message = message_factory.GetMessageClass(descriptor).FromString(content)
    message.DiscardUnknownFields()
    return message.SerializeToString()


class FirstRelease(InFront, grpc.GenericRpcHandler):
    upgraded = False

    def add_handlers(self):
        self.server.add_generic_rpc_handlers([self])

    def service(self, details):
        try:
            method = released_protos().FindMethodByName(details.method[1:].replace("/", "."))
        except KeyError:
            return None
        call = self.channel.unary_unary(details.method)

        def answer(request, context):
            try:
                if self.upgraded:
                    return call(request)
                return as_released(
                    call(as_released(request, method.input_type)), method.output_type
                )
            except grpc.RpcError as error:
                context.abort(error.code(), error.details())

        return grpc.unary_unary_rpc_method_handler(answer)
