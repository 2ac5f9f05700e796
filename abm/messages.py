"""Pydantic's list of faults, reduced to one sentence in the terms of a TOML file."""

import reprlib

from pydantic import ValidationError

from agents.errors import SettingError

_FORMS = {
    "<number>": "a number",
    "<list>": "a list",
    "<lists>": "a list",
    "<table>": "a table",
    "<word>": "a word",
}
_WANTED = {
    "float_type": "a number, without quotes",
    "int_type": "a whole number, without quotes",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "string_type": "text in quotes",
    "tuple_type": "a list in [square brackets]",
    "dict_type": "a table",
    "model_type": "a table",
}


def describe(error: ValidationError) -> str:
    """The first fault, as ``dotted.key: what is wrong``."""
    fault = error.errors()[0]
    path = [str(part) for part in fault["loc"] if part not in _FORMS]
    kind, context, given = fault["type"], fault.get("ctx", {}), reprlib.repr(fault["input"])
    cause = context.get("error")
    if isinstance(cause, SettingError):
        path.append(cause.key)
        problem = str(cause)
    elif kind == "missing":
        problem = "is missing. Add it."
    elif kind == "union_tag_invalid":
        forms = dict.fromkeys(words for tag, words in _FORMS.items() if tag in context["expected_tags"])
        problem = f"must be {' or '.join(forms)}, not {given}."
    elif kind in _WANTED:
        problem = f"must be {_WANTED[kind]}, not {given}."
    elif kind in ("too_short", "too_long"):
        bound = f"at least {context['min_length']}" if kind == "too_short" else f"at most {context['max_length']}"
        problem = f"must have {bound} entries."
    else:
        problem = f"{fault['msg'].replace('Input should be', 'must be')}, not {given}."
    return f"{'.'.join(path)}: {problem}" if path else problem
