"""Walks, pricing, relinking and dispatching."""
