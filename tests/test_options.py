"""An option's one declaration reaches the command line, the public functions and the preview's command."""

import inspect

import click
import pytest

import vsr
from vsr.cli import cli, options
from vsr.options import DECLARED, LEFT_TO_PURPOSE, parse_options


def defaults_of(function):
    return {name: each.default for name, each in inspect.signature(function).parameters.items()}


def test_upscale_file_has_every_option():
    found = defaults_of(vsr.upscale_file)
    assert found.keys() - DECLARED.keys() == {"source", "destination", "report", "progress"}
    wanted = {name: None if name in LEFT_TO_PURPOSE else each.default for name, each in DECLARED.items()}
    assert {name: found[name] for name in DECLARED} == wanted
    assert parse_options(**wanted) == parse_options()


@pytest.mark.parametrize("function", [vsr.upscale_frames, vsr.upscale_image, vsr.upscale_still])
def test_arrays_have_every_option_of_the_reconstruction(function):
    settings = {name: each.default for name, each in DECLARED.items() if each.part == "settings"}
    if function is vsr.upscale_still:
        settings["preset"] = "best"
    assert settings.items() <= defaults_of(function).items()


def test_the_command_lines_defaults_are_the_functions():
    given = cli.commands["upscale"].make_context("upscale", ["a", "b"]).params
    assert parse_options(**{name: given[name] or DECLARED[name].default for name in DECLARED}) == parse_options()


def test_typed_options_come_back_as_the_same_words():
    line = "--scale 1.5 --crop auto --field-rate --crf 20 --encoder-option g=2 --encoder-option bf=0 --overwrite"
    with cli.commands["upscale"].make_context("upscale", ["a", "b", *line.split()]) as context:
        assert click.get_current_context() is context
        typed = options.typed({name: context.params[name] for name in DECLARED})
    assert " ".join(options.argv(typed)) == line


@pytest.mark.parametrize(
    "wrong",
    [
        {"field_rate": "yes"},
        {"field_rate": True, "deinterlace": "off"},
        {"crop": "left"},
        {"encoder_options": "g=2"},
        {"start": "1e999"},
        {"start": "1:-5"},
        {"duration": 0},
        {"denoise": None},
        {"deflicker": True},
        {"despot": "yes"},
        {"stabilise": "no"},
        {"grain": -1},
        {"grain": float("nan")},
    ],
)
def test_a_wrong_value_is_refused_before_the_input_is_opened(wrong):
    with pytest.raises(vsr.OptionError):
        vsr.upscale_file("missing.mp4", "out.mp4", **wrong)
