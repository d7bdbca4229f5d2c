"""A judgement in the actuary's words, where the closing's record of it quotes the settings."""

import re

from ..report.judgements import name_subject
from ..report.source import ClosingView
from ..report.words import label
from ..stages.judgements.listing import Judgement

_KEY = re.compile(r"(^|, )([a-z_.]+) = ")
_NAME = re.compile(r'"([a-z_]+)"')
_SELF_NAMED = ("named_claims", "events", "adjustments", "margin")
_WEIGHED = ("selection", "large_claims.methods")


def word_choice(source: ClosingView, subject: str, choice: str) -> str:
    """From the ``subject`` and ``choice`` of a row of the judgements."""
    if subject in _WEIGHED:
        runs = {name for scope in (source.settings, *source.settings.segments.values()) for name in scope.methods}
        choice = re.sub(r"\w+", lambda word: source.method(word[0]) if word[0] in runs else word[0], choice)
    if not _KEY.match(choice):
        return choice[:1].upper() + choice[1:]
    worded = _KEY.sub(lambda key: f"{key[1] and '; '}{label(key[2].replace('.', '_'))}: ", choice)
    plain = _NAME.sub(lambda name: source.method(name[1]), worded)
    return re.sub(r'["{}]', "", plain).replace(": true", ": yes").replace(": false", ": no")


def name_judgement(source: ClosingView, judgement: Judgement) -> str:
    origin = f", {judgement.origin}" if judgement.origin else ""
    choice = word_choice(source, judgement.subject, judgement.choice)
    if judgement.subject in _SELF_NAMED:
        return choice
    return f"{name_subject(source, judgement.subject)}{origin} ({choice})"
