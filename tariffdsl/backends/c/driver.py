"""A program around a tariff's C, for acceptance tests. It uses nothing but the header."""

from tariffdsl.backends.c import quoting
from tariffdsl.backends.c.interface import Interface
from tariffdsl.backends.procedural.driver import driver_parts
from tariffdsl.backends.templating import rendered
from tariffdsl.model.tariff import Model
from tariffdsl.version import __version__


def generate_driver(solved: Model, stem: str, tests_file: str) -> str:
    api, parts = Interface(solved, stem), driver_parts(solved)
    return rendered(
        "c/driver.c", api=api, string=quoting.string, version=__version__, tests_file=tests_file, **parts
    )
