"""The program's start."""

from tariffdsl.cli.signals import stopping_quietly


def start() -> None:
    # The imports are inside, since a Ctrl-C may come while they run.
    with stopping_quietly():
        from tariffdsl.cli.main import main

        main()


if __name__ == "__main__":
    start()
