from billing.cases import open_case
from customers.models import Meter
from revma.backoffice.finding import find_contracts
from revma.backoffice.links import page_of
from tests.access.test_changing_hands import apply
from tests.supplier import day


def test_a_caller_is_found_by_phone_mail_address_meter_or_request(supplier, agent):
    wanted = supplier.contract(phone="+30 210-123 4567", address="Λεωφ. Αθηνάς 12α, Χαλάνδρι")
    supplier.contract(phone="6971234567", address="Αθηνάς 120, Χαλάνδρι")
    supplier.login(wanted, holder=False, email="guest@example.com")
    Meter.objects.filter(supply=wanted.supply).update(serial="AB-00412")
    case = open_case(wanted, kind="complaint", text="?", today=day("2025-10-05"))
    clues = ["2101234567", "210 12 34 567", "0030 2101234567", "(+30) 210-1234567"]
    clues += ["Customer1@Example.com", "guest@example.com", "ab-00412", "ΑΒ-00412"]
    clues += ["ΑΘΗΝΑΣ 12", "χαλανδρι λεωφ. αθηνας", case.number, f"c{case.pk}"]
    assert {each: list(find_contracts(each)) for each in clues} == {e: [wanted] for e in clues}
    assert find_contracts("1234567").count() == find_contracts("Χαλάνδρι").count() == 2
    for nothing in ("", "12", "%", "_", "Αθηνάς 1", "(", "C-999999", "7000000019"):
        assert list(find_contracts(nothing)) == []

    assert "Λεωφ. Αθηνάς 12α, Χαλάνδρι" in agent.reads("/admin/find/", q="2101234567")
    assert agent.get("/admin/find/", {"q": case.number}).url == page_of(case)
    assert agent.listed("/admin/customers/customer/", q="αθηνας 12") == [wanted.customer]


def test_a_changed_phone_or_address_is_found_by_the_new_one_only(supplier):
    contract = supplier.contract(phone="2101234567", address="Αθηνάς 12")
    contract.customer.phone, contract.supply.address = "6970000001", "Ερμού 3"
    contract.customer.save()
    contract.supply.save(update_fields=["address"])
    clues = ("2101234567", "Αθηνάς", "6970000001", "Ερμού 3")
    assert [find_contracts(each).count() for each in clues] == [0, 0, 1, 1]


def test_an_applicant_is_found_by_address(supplier, agent):
    wanted = apply("70000000101", address="Ερμού 5, Αθήνα")
    for clue in ("Ερμού 5, Αθήνα", "ερμου 5"):
        assert agent.get("/admin/find/", {"q": clue}).context["applications"] == [wanted]
    assert agent.get("/admin/find/", {"q": "Ερμού 7"}).context["applications"] == []
