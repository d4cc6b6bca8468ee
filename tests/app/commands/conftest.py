import json

import pytest

from app.cli import main


@pytest.fixture
def samples(tmp_path, monkeypatch, capsys):
    """A working folder that holds the files of `throughzero sample-book`."""
    monkeypatch.chdir(tmp_path)
    assert main(["sample-book"]) == 0
    capsys.readouterr()
    return tmp_path


@pytest.fixture
def printed(samples, capsys):
    def run(command):
        status = main(command.split())
        output = capsys.readouterr()
        assert status == 0, output.err
        return output.out

    return run


@pytest.fixture
def result(printed):
    return lambda command: json.loads(printed(f"{command} --json"))


@pytest.fixture
def refusal(samples, capsys):
    def run(command):
        assert main(command.split()) in (1, 2)
        (line,) = capsys.readouterr().err.splitlines()
        return line

    return run
