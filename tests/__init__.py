import os

# pgserver forks to change user, and gRPC's fork handlers crash a child that does not use gRPC.
os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
