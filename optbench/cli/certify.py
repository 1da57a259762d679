"""`optbench certify`."""

from argparse import Namespace

from ..api.certifying import certify
from ..support.errors import InputError
from .words import split_words


def certify_command(options: Namespace) -> int:
    plain, settings = split_words(options.words)
    named = [settings.pop(key) for key in ("method", "source") if key in settings]
    methods = [str(name) for name in (*plain, *named) if name != "python"]
    if len(methods) != 1:
        raise InputError("name one method, such as `optbench certify gd` or `my.py:function`")
    flags = {key: getattr(options, key) for key in ("step", "L", "mu", "iterations")}
    if options.implements:
        flags["implements"] = options.implements
    certificate = certify(methods[0], **flags | settings)
    print(certificate)
    return int(bool(certificate.refuted))
