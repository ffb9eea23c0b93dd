"""The real commands as separate processes, with servers that the tests start."""

import json
import logging
import shutil
import signal
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection

import psycopg
import pytest

from benchmarks import servers
from revma.celery import DAILY
from revma.monitoring.logs import JsonFormatter
from tests.needs import BY_HAND, ROOT, need
from tests.supplier import tax_id

PRODUCTION = {
    "REVMA_ENV": "production",
    "SECRET_KEY": "a-sample-secret-key-for-the-tests-0123456789-ABCDEFGHIJ",
    "ALLOWED_HOSTS": "portal.example.com",
    **{f"REVMA_SUPPLIER_{key}": "Sample" for key in ("NAME", "TAX_ID", "ADDRESS", "PHONE")},
    "REVMA_SUPPLIER_EMAIL": "bills@example.com",
}


def revma(env, *arguments, fails=False):
    done = subprocess.run(
        servers.revma(*arguments), env=env, capture_output=True, text=True, timeout=200, check=False
    )
    assert bool(done.returncode) == fails, done.stderr
    return done.stdout + done.stderr


@pytest.fixture
def stack(postgresql, tmp_path):
    need(
        servers.postgresql_tool("initdb") and shutil.which("redis-server"),
        "the PostgreSQL and Redis servers are not installed",
    )
    with (
        servers.postgres() as database,
        servers.Redis(tmp_path) as redis,
        servers.MailServer() as mail,
    ):
        urls = {
            "DATABASE_URL": database.create("revma"),
            "REDIS_URL": redis.url,
            "EMAIL_URL": mail.url,
        }
        yield (
            servers.environment(**PRODUCTION, **urls, REVMA_DATA_DIR=tmp_path / "data"),
            database,
            mail,
        )


def get(port, path, **headers):
    with closing(HTTPConnection(servers.HOST, port, timeout=60)) as connection:
        connection.request(
            "GET",
            path,
            headers={"Host": "portal.example.com", "X-Forwarded-Proto": "https", **headers},
        )
        response = connection.getresponse()
        return response.status, response.read().decode()


def test_the_served_stack_bills_and_mails_and_its_backup_restores(stack, tmp_path):
    env, database, mail = stack
    port = servers.free_port()
    env |= {
        "REVMA_BIND": f"{servers.HOST}:{port}",
        "REVMA_METRICS_TOKEN": "sample",
        "REVMA_MANUAL_JOBS": " ".join(DAILY),
    }
    env |= {f"REVMA_{part}_PROCESSES": "1" for part in ("WEB", "BILLING", "PDF", "MAIL")}
    header = "tax_id,name,email,address,supply_number,use,kva,programme,start_date,day_reading"
    (tmp_path / "one.csv").write_text(
        f"{header}\n{tax_id(1)},Sample,a@example.com,Sample 1,70000000101,business,25,"
        "blue-generous-max-business,2025-09-01,0"
    )

    with subprocess.Popen(
        servers.revma("serve"), env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as served:
        try:
            servers.wait_until(
                lambda: servers.is_listening(port) or served.poll(), "the site", seconds=180
            )
            revma(env, "import_data", "contracts", tmp_path / "one.csv")
            assert "The workers render" in revma(env, "run_billing", "--date", "2025-10-01")
            servers.wait_until(lambda: mail.messages, "the bill")
            assert get(port, "/healthz", Host="probe") == (200, '{"database": true, "redis": true}')
            assert [get(port, path)[0] for path in ("/", "/static/portal.css", "/metrics")] == [
                200,
                200,
                404,
            ]
            assert all(
                line in get(port, "/metrics", Authorization="Bearer sample")[1]
                for line in ("revma_bills_issued 1\n", 'queue_depth{queue="pdf"}')
            )
        finally:
            served.terminate()
        lines = served.communicate(timeout=60)[0].splitlines()
        # A new supplier is told what is left before real bills, and of nothing else.
        assert {each[:12] for each in lines if each.startswith("?: ")} == {"?: (revma.W0"}
    assert (served.returncode, len(mail.messages), servers.is_listening(port)) == (0, 1, False)
    (attachment,) = mail.messages[0].iter_attachments()

    # The steps of docs/operations.md.
    restored = env | {
        "DATABASE_URL": database.create("restored"),
        "REVMA_DATA_DIR": str(tmp_path / "restored"),
    }
    subprocess.run(
        [
            servers.postgresql_tool("pg_dump"),
            "--format=custom",
            "--file",
            tmp_path / "dump",
            env["DATABASE_URL"],
        ],
        check=True,
    )
    shutil.copytree(tmp_path / "data/files", tmp_path / "restored/files")
    subprocess.run(
        [
            servers.postgresql_tool("pg_restore"),
            "--no-owner",
            "--exit-on-error",
            "--dbname",
            restored["DATABASE_URL"],
            tmp_path / "dump",
        ],
        check=True,
    )
    assert revma(restored, "export_data", "bills") == revma(env, "export_data", "bills")
    ((name,),) = database.execute("SELECT pdf FROM billing_delivery", "restored")
    assert (tmp_path / "restored/files" / name).read_bytes() == attachment.get_content()
    revma(restored, "run_billing", "--date", "2025-11-01", "--no-deliver")
    assert "right: 2 bills" in revma(restored, "verify")
    with pytest.raises(psycopg.IntegrityError, match="never change"):
        database.execute("DELETE FROM billing_bill", "restored")

    database.execute(
        "INSERT INTO customers_user (email, password, is_active, is_staff, "
        "is_superuser) VALUES ('staff@example.com', '', true, true, true)",
        "revma",
    )
    assert "demo's login staff@example.com exists" in revma(
        env, "serve", "--only", "web", fails=True
    )


@pytest.mark.parametrize(
    ("engine", "contracts"),
    [("weasyprint", "100"), pytest.param("plutoprint", "500", marks=BY_HAND)],
)
def test_a_short_fault_drill_passes(postgresql, engine, contracts):
    need(
        servers.postgresql_tool("initdb") and shutil.which("redis-server"),
        "the PostgreSQL and Redis servers are not installed",
    )
    done = subprocess.run(
        [sys.executable, "-m", "benchmarks.drill", "--contracts", contracts, "--engine", engine],
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_benchmark_leaves_no_server_running(postgresql, tmp_path, ending):
    script = """
import sys, time, pathlib
from benchmarks import servers
servers.stop_on_signals()
with servers.postgres() as database, servers.Redis(pathlib.Path(sys.argv[1])) as redis:
    print(database.port, redis.port, flush=True)
    time.sleep(60)
"""
    need(servers.postgresql_tool("initdb") and shutil.which("redis-server"), "no servers")
    quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], cwd=ROOT, **quiet) as bench:
        ports = list(map(int, bench.stdout.readline().split()))
        assert list(map(servers.is_listening, ports)) == [True, True]
        bench.send_signal(ending)
    servers.wait_until(lambda: not any(map(servers.is_listening, ports)), "both to end", seconds=20)


@pytest.mark.once
@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({"REVMA_PDF_ENGINE": "word"}, ["check"], "must match weasyprint|plutoprint"),
        (
            {"SECRET_KEY": "", "ALLOWED_HOSTS": ""},
            ["check"],
            "production needs SECRET_KEY, ALLOWED_HOSTS.",
        ),
        ({"SECRET_KEY": "short"}, ["check"], "SECRET_KEY must match"),
        ({"REVMA_VAT_ROUNDING": "line"}, ["check"], "REVMA_VAT_ROUNDING must match total|section"),
        ({"REVMA_MANUAL_JOBS": "run-billing"}, ["check"], "REVMA_MANUAL_JOBS has run-billing"),
        ({"REVMA_SUPPLIER_EMAIL": "a@x.gr, b@x.gr"}, ["check"], "REVMA_SUPPLIER_EMAIL must"),
        ({"REVMA_EXTRA_FONTS": str(ROOT / "LICENSE")}, ["check"], "names no TTF or OTF font"),
        ({}, ["demo", "--no-serve"], "demo has public passwords"),
    ],
)
def test_production_refuses_to_start_on_bad_settings(tmp_path, changes, arguments, message):
    # Nothing listens there, and nothing connects: each start is refused first.
    address = f"{servers.HOST}:{servers.free_port()}"
    unused = {
        "DATABASE_URL": f"postgresql://{address}/x",
        "REDIS_URL": f"redis://{address}",
        "EMAIL_URL": f"smtp://{address}",
    }
    env = servers.environment(**PRODUCTION | unused | changes, REVMA_DATA_DIR=tmp_path)
    assert message in revma(env, *arguments, fails=True)


def test_logs_are_json_without_personal_data():
    try:
        raise ValueError("Key (name)=(Sample Person) exists")
    except ValueError:
        text = "Failed /activate/%s/ for a@example.com, 999900010, Δείγμα, RF0590000700000001000001"
        record = logging.LogRecord("test", logging.ERROR, "", 0, text, ("x" * 40,), sys.exc_info())
    entry = json.loads(JsonFormatter().format(record))
    assert (
        entry["message"]
        == "Failed /activate/[removed]/ for [removed] [removed], [removed], [removed]"
    )
    assert (entry["error"], "Sample Person" in str(entry)) == ("ValueError", False)
