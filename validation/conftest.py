"""The fixtures that the statistical checks share with the tests."""

from tests.conftest import outside

__all__ = ["outside"]
