"""Reaching the services: connections, retries, messages, and the embedded services."""
