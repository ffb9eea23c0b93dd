"""The file store, on disk and on a mock S3 server on loopback."""

import configparser
import stat

import boto3
import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.mail import send_mail
from django.core.management import call_command
from moto.server import ThreadedMotoServer

from benchmarks import servers
from billing.delivery.files import load_bill, pdf_of
from billing.delivery.printing import make_print_batch
from billing.runs.run import run_billing
from revma.environment import Environment
from tests.billing.test_documents import pages
from tests.needs import ROOT
from tests.supplier import TODAY, day


@pytest.fixture(params=["disk", "S3"])
def store(request, settings, monkeypatch, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "files"
    if request.param == "disk":
        yield
        return
    port = servers.free_port()
    variables = {
        "REVMA_S3_BUCKET": f"revma-{port}",
        "REVMA_S3_ENDPOINT": f"http://{servers.HOST}:{port}",
        "AWS_ACCESS_KEY_ID": "sample",
        "AWS_SECRET_ACCESS_KEY": "sample",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "no_proxy": servers.HOST,
    }
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    monkeypatch.delenv("AWS_PROFILE", raising=False)
    server = ThreadedMotoServer(servers.HOST, port, verbose=False)
    server.start()
    client = boto3.client("s3", endpoint_url=variables["REVMA_S3_ENDPOINT"])
    client.create_bucket(Bucket=variables["REVMA_S3_BUCKET"])
    settings.STORAGES = {**settings.STORAGES, "default": Environment().file_store()}
    yield
    server.stop()
    assert not settings.MEDIA_ROOT.exists()


def test_a_name_that_is_taken_is_never_written_over(store):
    names = [default_storage.save("print/same.pdf", ContentFile(text)) for text in (b"1", b"2")]
    assert [default_storage.open(name).read() for name in names] == [b"1", b"2"]


def test_two_print_batches_of_one_day_each_keep_their_own_bills(supplier, store):
    batches = []
    for _ in range(2):
        supplier.contract(paper="yes")
        run_billing(day("2025-10-01"), today=TODAY)
        batches.append(make_print_batch(today=day("2025-10-01")))
    for number, batch in enumerate(batches, 1):
        assert f"Δείγμα Πελάτη {number}" in pages(default_storage.open(batch.file.name).read())[0]


def test_a_stored_bill_is_read_back_and_a_lost_one_is_rendered_again(supplier, store):
    bill = load_bill(supplier.bill(supplier.contract(), "2025-10-01").pk)
    content, name = pdf_of(bill), bill.delivery.pdf
    assert (pdf_of(bill), bill.delivery.pdf) == (content, name)
    default_storage.delete(name)
    assert "75,13" in pages(pdf_of(bill))[0]


def open_to_others(folder):
    return [each.name for each in folder.rglob("*") if stat.S_IMODE(each.stat().st_mode) & 0o077]


def test_new_files_and_mails_are_private(settings, tmp_path):
    settings.REVMA_DATA_DIR, settings.MEDIA_ROOT = tmp_path, tmp_path / "files"
    settings.EMAIL_BACKEND = "customers.mail.backends.OutboxBackend"
    default_storage.save("documents/2025/10/identity.pdf", ContentFile(b"%PDF-"))
    send_mail("Sample", "Text", None, ["a@example.com"])
    assert (len(list(tmp_path.rglob("*.*"))), open_to_others(tmp_path)) == (2, [])


def test_setup_closes_what_an_earlier_release_left_open(db, settings, tmp_path):
    settings.REVMA_DATA_DIR = tmp_path
    for name in ("files/documents/identity.pdf", "outbox/a.eml", "revma.sqlite3"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    for each in tmp_path.rglob("*"):
        each.chmod(0o755)
    call_command("setup", verbosity=0)
    assert open_to_others(tmp_path) == []


@pytest.mark.parametrize("unit", ["revma@.service", "revma-setup.service"])
def test_the_systemd_units_keep_their_folder_private(unit):
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(ROOT / "deploy" / unit)
    assert (parser["Service"]["StateDirectoryMode"], parser["Service"]["UMask"]) == ("0700", "0077")
