"""The same services as HTTP/JSON, in protobuf's JSON mapping."""
