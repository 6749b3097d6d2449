"""Targets, the routes to them, the queues, and the gate that all motion passes."""
