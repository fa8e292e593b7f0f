from support import command


def csv_lines(*arguments):
    outcome = command("run", *arguments, "--format", "csv")
    assert outcome.status == 0, outcome.stderr
    return outcome.stdout.splitlines()


def refused(*arguments):
    outcome = command(*arguments)
    assert (outcome.status, outcome.stdout) == (2, "")
    return outcome.stderr
