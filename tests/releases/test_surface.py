"""A program that was written against a release keeps working. surface.py wrote the lists, run by those releases."""

import inspect
import json
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

import vsr
from tests.clips import pan
from tests.releases.surface import examples, surface

RELEASES = {path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")}


@pytest.fixture(params=sorted(RELEASES))
def then(request):
    return RELEASES[request.param]


def check_calls(function, words):
    """The shortest and the longest call that a release took still bind, each value to the same name."""
    by_position, _, by_name = (part.replace("=", "").split() for part in words.partition("*"))
    signature = inspect.signature(function)
    signature.bind(**{word: None for word in words.split() if word[-1] not in "=*"})
    bound = signature.bind(*by_position, **{name: name for name in by_name})
    assert all(name == value for name, value in bound.arguments.items()), function


def test_every_release_is_listed():
    assert RELEASES.keys() >= {"0.1.0", "0.2.0", "0.3.0"}


def test_functions_and_errors(then):
    for name, words in then["functions"].items():
        check_calls(getattr(vsr, name), words)
    for name, bases in then["errors"].items():
        assert {base.__name__ for base in getattr(vsr, name).__mro__} >= set(bases)


def test_commands_and_flags(then):
    commands = surface()["commands"]
    for name, old in then["commands"].items():
        new = commands[name]
        assert new["arguments"] == old["arguments"] and set(new["required"]) <= set(old["required"])
        for flag, values in old["flags"].items():
            now = new["flags"][flag]
            assert set(values) <= set(now) if isinstance(values, list) else now == values, (name, flag)


def test_everything_in_a_preset(then):
    for name, old in then["classes"].items():
        value = examples()[name]
        for member, words in old["members"].items():
            found = getattr(value, member)
            if words is not None:
                check_calls(found, words)
        settings = {field: getattr(value, field) for field in old["fields"].replace("=", "").split()}
        needed = {field: settings[field] for field in old["fields"].split() if field in settings}
        assert replace(value, **settings) == value
        assert type(value)(*settings.values()) == type(value)(**settings)
        assert isinstance(type(value)(**needed), type(value))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("caution", "damping"),
        ("coarse_doubt", "coarse_penalty"),
        ("bend_doubt", "curvature_penalty"),
        ("distance_doubt", "distance_penalty"),
    ],
)
def test_a_setting_under_its_earlier_name_has_its_effect(old, new):
    best = vsr.Preset.named("best")
    first, stage, *rest = best.schedule(2)
    changed = replace(stage.filter, **{old: 0.8})
    assert changed == replace(stage.filter, **{new: 0.8}) != stage.filter
    assert getattr(changed, old) == 0.8 and old not in {each.name for each in fields(changed)}
    with pytest.raises(vsr.OptionError):
        replace(stage.filter, **{old: -1})
    mine = replace(best, schedules={2: (first, replace(stage, filter=changed), *rest)})
    assert np.shape(list(vsr.upscale_frames(pan(3), preset=mine, kernel="box"))) == (3, 64, 96, 3)


def test_the_learned_filter_keeps_its_earlier_names():
    learned = vsr.Preset.named("balanced").traits.learned
    changed = replace(learned, spared=3, thorough=True)
    assert changed == replace(learned, replaces_iterations=3, after_best=True) != learned
    assert (changed.spared, changed.thorough) == (3, True)
