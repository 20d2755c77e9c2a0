"""What a test needs from outside: a developer's machine may lack it, and CI may not."""

import os

import pytest


def need(condition, reason):
    if not condition:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
