import pytest
from interface_samples import ECHO, column, refusal
from support import command, python


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_starter_passes_its_checks():
    assert command("new", "mine").status == 0
    assert command("check", "--strict", "--quick", "mine.tariff").status == 0


@pytest.mark.parametrize("name", ["new/Tarif 2025-ä.tariff", "contract"])
def test_the_starter_runs_under_any_name(name):
    command("new", name)
    outcome = command("run", name, "sex=female", "x=35", "n=1", "S=10000", "--values", "B", "--format", "csv")
    assert column(outcome, "B") == pytest.approx([(10_000 / 1.01 + 10) / (1 - 0.03 - 0.025)], rel=1e-12)


def test_new_overwrites_nothing(write):
    path = write("my work", "mine.tariff")
    assert "exists already" in refusal(command("new", "mine"))
    assert path.read_text() == "my work"


def test_a_compiled_module_runs_without_tariffdsl(write, tmp_path):
    outcome = command(
        "compile", write(ECHO, "echo.tariff"), "--output", "out", "--set", "pricing.interest=100%"
    )
    script = (
        "import sys; sys.modules['tariffdsl'] = None; import echo; "
        "print(echo.discounted(sex='male', age=40, term=2, sum_insured=1000))"
    )
    assert (outcome.status, outcome.stdout) == (0, "")
    assert python("-c", script, cwd=tmp_path / "out").stdout == "500.0\n"


def test_a_module_is_the_same_from_any_folder(write, tmp_path):
    for folder in "ab":
        command("compile", write(ECHO, f"{folder}/echo.tariff"), "--output", folder)
    assert (tmp_path / "a/echo.py").read_bytes() == (tmp_path / "b/echo.py").read_bytes()


@pytest.mark.parametrize(("stem", "module"), [("class", "class_.py"), ("klv-2025", "klv_2025.py")])
def test_a_modules_name_can_be_imported(write, tmp_path, stem, module):
    command("compile", write(ECHO, f"{stem}.tariff"), "--output", "out")
    assert [path.name for path in (tmp_path / "out").iterdir()] == [module]


def test_nothing_is_written_unless_all_tariffs_compile(write, tmp_path):
    good, bad = write(ECHO, "good.tariff"), write(ECHO + "wrong = nothing", "bad.tariff")
    assert "unknown name 'nothing'" in refusal(command("compile", good, bad, "--output", "out"))
    assert not (tmp_path / "out").exists()


def test_only_generated_modules_are_replaced(write):
    tariff = write(ECHO, "echo.tariff")
    assert [command("compile", tariff, "--output", ".").status for _ in range(2)] == [0, 0]
    own = write("my work", "echo.py")
    assert "not a generated module" in refusal(command("compile", tariff, "--output", "."))
    assert own.read_text() == "my work"


def test_two_tariffs_cannot_share_a_module(write):
    first, second = write(ECHO, "a/echo.tariff"), write(ECHO.replace("25%", "1%"), "b/echo.tariff")
    assert "both be written" in refusal(command("compile", first, second, "--output", "out"))


def test_an_unwritable_folder_is_refused(write):
    assert "cannot write" in refusal(command("compile", write(ECHO), "--output", write("", "file")))
