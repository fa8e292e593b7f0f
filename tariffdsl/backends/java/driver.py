"""A program around a tariff's class, for acceptance tests."""

from tariffdsl.backends.java import quoting
from tariffdsl.backends.procedural.driver import driver_parts
from tariffdsl.backends.templating import rendered
from tariffdsl.model.tariff import Model
from tariffdsl.version import __version__


def generate_driver(solved: Model, name: str, tests_file: str, package: str = "") -> str:
    return rendered(
        "java/Driver.java",
        tariff=name,
        package=package,
        string=quoting.string,
        version=__version__,
        tests_file=tests_file,
        **driver_parts(solved),
    )
