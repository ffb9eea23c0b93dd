"""Connection URLs, tried against TLS servers on loopback with certificates of our own making."""

import shutil
import ssl
import subprocess
import sys

import pytest
import trustme
from django.core.exceptions import ImproperlyConfigured
from django.core.mail import send_mail

from benchmarks import servers
from revma.environment import Environment
from tests.needs import need

REACH_REDIS = """
import django; django.setup()
from django.core.cache import cache
from revma.celery import app
for reach in (lambda: cache.get("x"), lambda: app.connection().ensure_connection(max_retries=0)):
    try: reach(); print("reached")
    except Exception as error: print("refused" if "certificate" in str(error).lower() else error)
"""


@pytest.fixture
def authority(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    return authority


def mail_settings(monkeypatch, url):
    monkeypatch.setenv("EMAIL_URL", url)
    return Environment().mail()


@pytest.mark.parametrize(
    ("scheme", "option"),
    [("smtps", "ssl_context"), ("smtp+ssl", "ssl_context"), ("smtp+tls", "tls_context")],
)
@pytest.mark.parametrize("certificate", ["right", "for another host", "from a stranger"])
def test_mail_goes_over_the_tls_that_its_url_names_and_only_to_the_right_server(
    settings, monkeypatch, tmp_path, authority, scheme, option, certificate
):
    issuer = trustme.CA() if certificate == "from a stranger" else authority
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    host = "other.example" if certificate == "for another host" else servers.HOST
    issuer.issue_cert(host).configure_cert(context)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))
    settings.EMAIL_TIMEOUT = 5
    with servers.MailServer(**{option: context}) as server:
        url = f"{scheme}://{servers.HOST}:{server.port}"
        for name, value in mail_settings(monkeypatch, url).items():
            setattr(settings, name, value)
        if certificate == "right":
            send_mail("Sample", "Text", None, ["a@example.com"])
        else:
            with pytest.raises(ssl.SSLCertVerificationError):
                send_mail("Sample", "Text", None, ["a@example.com"])
    assert len(server.messages) == (certificate == "right")


def test_each_mail_scheme_has_its_usual_port_and_a_password_may_be_escaped(monkeypatch):
    found = [
        mail_settings(monkeypatch, f"{scheme}://a%40b:p%2F1+2@mail.example")
        for scheme in ("smtp", "smtp+tls", "smtps")
    ]
    assert [each["EMAIL_PORT"] for each in found] == [25, 587, 465]
    assert (found[0]["EMAIL_HOST_USER"], found[0]["EMAIL_HOST_PASSWORD"]) == ("a@b", "p/1+2")


@pytest.mark.parametrize(
    ("name", "url", "message"),
    [
        ("EMAIL_URL", "smtp://mail.example?tls=true", "would ignore: tls"),
        ("EMAIL_URL", "smtps://mail.example?EMAIL_USE_TLS=1", "both TLS and STARTTLS"),
        ("EMAIL_URL", "smtp://user:se/cret@mail.example", "cannot be read"),
        ("REDIS_URL", "redis://redis.example?ssl_cert_reqs=required", "would ignore"),
        ("REDIS_URL", "rediss://redis.example?ssl_cert_reqs=maybe", "required, optional or none"),
    ],
)
def test_a_url_that_would_not_do_what_it_says_is_refused(monkeypatch, name, url, message):
    monkeypatch.setenv(name, url)
    read = Environment.mail if name == "EMAIL_URL" else Environment.redis_url
    with pytest.raises(ImproperlyConfigured, match=message):
        read(Environment())


def test_the_database_url_hands_its_certificate_options_to_postgresql(monkeypatch):
    monkeypatch.setenv(
        "DATABASE_URL", "postgresql://db.example/x?sslmode=verify-full&sslrootcert=a"
    )
    options = Environment().database()["OPTIONS"]
    assert (options["sslmode"], options["sslrootcert"]) == ("verify-full", "a")


@pytest.mark.once
@pytest.mark.long
@pytest.mark.parametrize(
    ("host", "query", "outcome"),
    [
        (servers.HOST, "", "refused"),
        (servers.HOST, "?ssl_ca_certs={authority}", "reached"),
        ("other.example", "?ssl_ca_certs={authority}", "refused"),
        ("other.example", "?ssl_cert_reqs=CERT_NONE", "reached"),
    ],
)
def test_the_cache_and_the_broker_both_check_the_certificate_of_redis(
    tmp_path, authority, host, query, outcome
):
    need(shutil.which("redis-server"), "the Redis server is not installed")
    authority.issue_cert(host).private_key_and_cert_chain_pem.write_to_path(tmp_path / "redis.pem")
    with servers.Redis(tmp_path, certificate=tmp_path / "redis.pem") as redis:
        url = redis.url + query.format(authority=tmp_path / "authority.pem")
        done = subprocess.run(
            [sys.executable, "-c", REACH_REDIS],
            env=servers.environment(REDIS_URL=url, REVMA_DATA_DIR=tmp_path),
            capture_output=True,
            text=True,
            timeout=120,
            check=True,
        )
    assert done.stdout.splitlines() == [outcome, outcome]
