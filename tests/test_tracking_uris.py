"""What a tracking URI means, and what is shown of it."""

import shlex
from pathlib import Path

import pytest
from sqlalchemy.engine import make_url

from optbench import InputError
from optbench.tracking.credentials import redacted
from optbench.tracking.target import Tracking

from .support import assert_each_run_once, cli


def target(uri, **more):
    return Tracking.of(Path("runs").absolute(), uri, **more)


@pytest.mark.parametrize(
    ("uri", "address", "password"),
    [
        ("http://a.example/team@b.example", "http://a.example/team@b.example", None),
        ("https://a.example:5000/@team/x", "https://a.example:5000/@team/x", None),
        ("http://[::1]:5000/x?by=me@b.example", "http://[::1]:5000/x?by=me@b.example", None),
        ("http://ann:pw@a.example:5000/t@b.example", "http://a.example:5000/t@b.example", "pw"),
        ("http://ann:p@w@a.example", "http://a.example", "p@w"),
        ("http://ann:p/w#@a.example/t@b.example", "http://a.example/t@b.example", "p/w#"),
    ],
)
def test_an_at_sign_ends_a_login_only_before_the_host(uri, address, password):
    tracking = target(uri)
    assert tracking.client_uri == tracking.shown == address
    assert tracking.environment().get("MLFLOW_TRACKING_PASSWORD") == password
    assert redacted(f"at {uri}: no answer from {uri}") == f"at {address}: no answer from {address}"


def test_at_signs_in_databases():
    assert target("sqlite:////home/ann@lab/a.db").shown == "sqlite:////home/ann@lab/a.db"
    assert make_url(uri := "postgresql://ann:12/x@a.example/db").password == "12/x"
    assert target(uri).shown == "postgresql://a.example/db"


@pytest.mark.parametrize("uri", ["sqlite:///a.db?timeout=30", "sqlite+pysqlite:///a%3F b.db"])
def test_an_sqlite_uri_is_read_as_sqlalchemy_reads_it(uri):
    tracking, given = target(uri), make_url(uri)
    sent = make_url(tracking.client_uri)
    assert Path(sent.database) == tracking.database == Path(given.database).absolute()
    assert sent.query == given.query
    assert target(shlex.split(tracking.sync_command().strip("`"))[-1]) == tracking


@pytest.mark.parametrize("uri", ["sqlite://", "sqlite:///:memory:", "sqlite:///file:a?uri=true"])
def test_an_sqlite_uri_names_a_file(uri):
    with pytest.raises(InputError, match="must name a file"):
        target(uri)


def test_advice_names_the_target_and_no_password(monkeypatch):
    assert target(None).sync_command() == "`optbench sync`"
    assert target(None, points=9).sync_command() == "`optbench sync --points 9`"
    own = target(None)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", secret := "postgresql://ann:pw@a.example/db?key=k")
    assert own.uri in own.sync_command()
    advice = "`optbench sync --uri 'postgresql://a.example/db?key=***'`"
    assert redacted(target(None).sync_command()) == advice
    assert target("postgresql://a.example/db?key=***").uri == secret


@pytest.mark.slow
def test_the_default_experiment_keeps_its_files_beside_the_database(database):
    Path("runs/mlflow.db").rename("runs/team.db")
    for name in ("mlflow", "team"):
        uri = f"sqlite:///{Path('runs').absolute()}/{name}.db"
        cli(f"run jobs=1 tracking.experiment=Default tracking.uri='\"{uri}?timeout=30\"'")
        assert_each_run_once(1, uri, "Default")
    assert [path.name for path in Path().iterdir()] == ["runs"]
    assert len(list(Path("runs/artifacts").glob("*/artifacts/figures"))) == 2
    assert not list(Path("runs").glob("*timeout*"))
