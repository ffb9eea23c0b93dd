"""Gives models and fields their names. Migrations see neither, so a new wording needs none."""

from typing import Any

from django.apps import apps
from django.db.models import Model
from django.utils.functional import Promise, lazy
from django.utils.translation import gettext

from revma.glossary.fields import FIELDS
from revma.glossary.records import APPS, MODELS, OWN_FIELDS


def our_models() -> list[type[Model]]:
    return [model for label in APPS for model in apps.get_app_config(label).get_models()]


def name_everything() -> None:
    """Whatever already has a translated name keeps it."""
    for label, name in APPS.items():
        apps.get_app_config(label).verbose_name = name
    for model in our_models():
        # A table of history has the fields of the model that it follows.
        original = getattr(model, "instance_type", model)
        _name_model(model, original)
        for field in (*model._meta.fields, *model._meta.many_to_many):
            if not isinstance(field.verbose_name, Promise):
                own = OWN_FIELDS.get(f"{original.__name__}.{field.name}")
                usual = FIELDS.get(field.name, field.verbose_name)
                field.verbose_name = usual if own is None else own


def _name_model(model: type[Model], original: type[Model]) -> None:
    options = model._meta
    if model is not original:
        _name_model(original, original)
        options.verbose_name = _historical(original, "verbose_name")
        options.verbose_name_plural = _historical(original, "verbose_name_plural")
    elif model.__name__ in MODELS and (
        options.auto_created
        or not isinstance(options.verbose_name, Promise)
        or "verbose_name_plural" not in options.original_attrs
    ):
        options.verbose_name, options.verbose_name_plural = MODELS[model.__name__]


def _historical(model: type[Model], form: str) -> Any:
    def name() -> str:
        return gettext("historical %(name)s") % {"name": getattr(model._meta, form)}

    return lazy(name, str)()
