from typing import Any, ClassVar

from django.conf import settings
from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.models import PermissionsMixin
from django.db import models
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from common.greek import fold
from common.search_fields import DigitsField


class UserManager(BaseUserManager["User"]):
    def create_user(self, email: str, password: str | None = None, **fields: Any) -> "User":
        user = self.model(email=email, **fields)
        user.set_password(password)
        user.save()
        return user

    def create_superuser(self, email: str, password: str | None = None, **fields: Any) -> "User":
        return self.create_user(email, password, is_staff=True, is_superuser=True, **fields)

    def get_by_natural_key(self, username: str | None) -> "User":
        return self.get(email=(username or "").lower())


class User(AbstractBaseUser, PermissionsMixin):
    """A login, for a customer or a member of staff."""

    email = models.EmailField("e-mail", unique=True)
    is_active = models.BooleanField(default=True)
    is_staff = models.BooleanField(default=False)
    # Of the back office. Empty means the browser's.
    language = models.CharField(
        _("Language"), max_length=2, choices=settings.LANGUAGES, blank=True, db_default=""
    )
    history = HistoricalRecords(
        excluded_fields=["password", "last_login", "language"], m2m_fields=["groups"]
    )

    objects: ClassVar[UserManager] = UserManager()
    USERNAME_FIELD = EMAIL_FIELD = "email"

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.email = self.email.lower()
        super().save(*args, **kwargs)


class Customer(models.Model):
    tax_id = models.CharField("ΑΦΜ", max_length=20, unique=True)
    name = models.CharField(max_length=200)
    email = models.EmailField(_("E-mail for bills"), blank=True, db_index=True)
    phone = models.CharField(_("Phone"), max_length=30, blank=True)
    postal_address = models.CharField(
        _("Postal address"),
        max_length=300,
        blank=True,
        help_text=_("Leave it empty to use the address of the supply."),
    )
    language = models.CharField(
        _("Language"), max_length=2, choices=settings.LANGUAGES, default="el"
    )
    paper = models.BooleanField(_("Send my bills on paper"), default=False)
    price_alerts = models.BooleanField(
        _("On a dynamic programme, warn me of expensive hours"), default=False
    )
    search_name = models.TextField(editable=False)
    search_phone = DigitsField(of="phone")
    erased_date = models.DateField(null=True, editable=False)
    anonymised_date = models.DateField(null=True, editable=False)
    history = HistoricalRecords(excluded_fields=["search_name", "search_phone"])

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.search_name, self.email = fold(self.name), self.email.lower()
        super().save(*args, **kwargs)


class Access(models.Model):
    """A login's right to a customer's supplies. Only a holder can change anything."""

    user = models.ForeignKey(User, models.CASCADE, related_name="accesses")
    customer = models.ForeignKey(Customer, models.CASCADE, related_name="accesses")
    holder = models.BooleanField()
    granted_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "customer"], name="one_access")]


class Consent(models.Model):
    """One decision about marketing. The latest for each purpose stands."""

    class Purpose(models.TextChoices):
        SUPPLIER = "supplier", _("Offers from the supplier")
        THIRD_PARTIES = "third_parties", _("Offers from other companies")

    class Source(models.TextChoices):
        PORTAL = "portal", _("In the portal")
        APPLICATION = "application", _("On the application")
        PHONE = "phone", _("By phone")
        SHOP = "shop", _("In a shop")
        WRITING = "writing", _("In writing")

    customer = models.ForeignKey(Customer, models.CASCADE, related_name="consents")
    purpose = models.CharField(max_length=15, choices=Purpose)
    given = models.BooleanField()
    decided_date = models.DateField()
    source = models.CharField(max_length=15, choices=Source, default=Source.PORTAL)
    recorded_by = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")
