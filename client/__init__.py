"""The message formats and a small client."""
