"""Channels to the services, for the SDK and for the optimizer's calls to its evaluators."""

from bufferplan_channels.channel import KEEPALIVE_MS, Channel, open_channel
from bufferplan_channels.credentials import Credentials, read_tls, read_tokens
from bufferplan_channels.statuses import STRICT, api_error, is_from_first_release
from bufferplan_channels.watched import Watched

__all__ = [
    "KEEPALIVE_MS",
    "STRICT",
    "Channel",
    "Credentials",
    "Watched",
    "api_error",
    "is_from_first_release",
    "open_channel",
    "read_tls",
    "read_tokens",
]
