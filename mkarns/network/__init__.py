"""Frozen domain objects, and the multimodal graph that they build. Knows no solver."""
