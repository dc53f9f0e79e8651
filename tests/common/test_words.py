import re
from pathlib import Path

import railfeeder
from railfeeder.common.words import counted


def test_a_count_takes_the_plural_unless_it_is_one():
    assert [counted(n, "seat") for n in (0, 1, 2, 1166)] == ["0 seats", "1 seat", "2 seats", "1,166 seats"]
    assert [counted(n, "bus", "buses") for n in (1, 3)] == ["1 bus", "3 buses"]


def test_no_message_leaves_its_plural_to_the_reader():
    sources = (path for path in Path(railfeeder.__file__).parent.rglob("*") if path.suffix in (".py", ".html", ".mjs"))
    assert [path.name for path in sources if re.search(r"[a-z]\((e?s|ies)\)", path.read_text(encoding="utf-8"))] == []
