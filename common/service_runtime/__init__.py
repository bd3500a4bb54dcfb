"""What both servers need: settings, TLS, tokens, health, metrics, logs and shutdown."""
