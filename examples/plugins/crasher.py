"""Aborts. The other plugins go on."""

import os

os.abort()
