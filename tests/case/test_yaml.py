from contextlib import suppress

import pytest
from hypothesis import given, settings

import multinet
from multinet.case.case import to_yaml
from multinet.case.document import Document, parse_yaml
from multinet.case.examples import examples
from tests.builders import refusal
from tests.damage import damaged


def parsed(text):
    return parse_yaml(text, Document({}, source="a.yaml"))


def test_only_null_is_resolved_and_a_quoted_one_is_text():
    text = "[no, 1e3, 08, 1:30, null, ~, 'null', !!str null, !!int 7]"
    assert parsed(text) == ["no", "1e3", "08", "1:30", None, None, "null", "null", "7"]


def test_own_fields_and_earlier_aliases_win_a_merge():
    data = parsed("a: &a {x: 1, y: 1}\nb: &b {y: 2, z: [2]}\nc: {x: 3, <<: [*a, *b]}")
    assert data["c"] == {"x": "3", "y": "1", "z": ["2"]}
    assert data["c"]["z"] is not data["b"]["z"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a: !!python/object/apply:print [ran]", "line 1: has the tag"),
        ("a: !include b.yaml", "has the tag !include"),
        ("a: 1\n---\na: 2", "line 2: begins a second document"),
        ("? [a]\n: 1", "must be plain text"),
        ("a: *b", "*b is unknown"),
    ],
)
def test_what_is_no_plain_data_is_refused(text, words, capsys):
    assert words in refusal(lambda: parsed(text))[0]
    assert not capsys.readouterr().out


@settings(max_examples=200)
@given(damaged(to_yaml(multinet.load(examples()["village"])).encode()))
def test_any_bytes_give_a_case_or_a_clear_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "damaged.yaml"
    path.write_bytes(content)
    with suppress(multinet.InputError):
        assert multinet.load(path).time.steps >= 1
