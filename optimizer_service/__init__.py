"""The optimizer: sessions, their store, and the search algorithms."""
