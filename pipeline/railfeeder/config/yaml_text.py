"""Read YAML with every value as text, so that `6:28` stays a time and `0123` an id. The models give the types."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from railfeeder.common.errors import InputError
from railfeeder.io.files import read_bytes
from railfeeder.io.text import decode_text

MAX_BYTES = 1_000_000
MAX_VALUES = 100_000
MAX_DEPTH = 20
Key = tuple[str | int, ...]
_ENCODING_COMMENT = re.compile(rb"#\s*encoding:[ \t]*([\w.-]+)")
"""A config states its encoding on its first line, as `# encoding: windows-1250`."""


def read_yaml(path: Path, warn: Callable[[str], object]) -> tuple[dict[str, Any], dict[Key, int]]:
    """Return the content, and the line on which each key stands."""
    lines: dict[Key, int] = {}

    def convert(node: yaml.Node, key: Key) -> Any:
        lines.setdefault(key, node.start_mark.line + 1)
        if len(lines) > MAX_VALUES or len(key) > MAX_DEPTH:
            raise InputError(f"{path}: holds over {MAX_VALUES:,} values, or nests without end. Check its aliases.")
        if isinstance(node, yaml.ScalarNode):
            return None if node.tag.endswith(":null") else node.value
        if isinstance(node, yaml.SequenceNode):
            return [convert(element, (*key, index)) for index, element in enumerate(node.value)]
        merged, given = {}, {}
        for name, value in node.value:
            word = str(name.value).strip()
            if word in given:
                raise InputError(f"{path}, line {name.start_mark.line + 1}: '{word}' is given twice. Keep one.")
            lines[(*key, word)] = name.start_mark.line + 1
            content = convert(value, (*key, word))
            if word == "<<" and isinstance(content, dict):
                merged = content
            else:
                given[word] = content
        return merged | given

    file_bytes = read_bytes(path, MAX_BYTES)
    stated = _ENCODING_COMMENT.match(file_bytes)
    text = decode_text(path, file_bytes, stated[1].decode() if stated else None, warn).text
    try:
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        place = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{place}: is not valid YAML: {error.problem}. Check indents and quotes.") from error
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: is not a YAML text file. Give the path of a config.") from error
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path}: holds no settings. A config is a list of 'key: value' lines.")
    return convert(root, ()), lines
