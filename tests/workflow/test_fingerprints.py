import pytest

from railfeeder.workflow.fingerprints import files_used

MODULES = ("__init__", "a/__init__", "a/near", "b/__init__", "b/far", "b/deep/__init__", "b/deep/most", "unused")
FAR = {"b/__init__", "b/far"}


@pytest.mark.parametrize(
    ("text", "used"),
    [
        ("import top.b.far", FAR),
        ("import json, top.b.far as other", FAR),
        ("from top.b import (\n    far,  # (not unused)\n)", FAR),
        ("from top import b", {"b/__init__"}),
        ("from top.b.deep.most import name", {"b/__init__", "b/deep/__init__", "b/deep/most"}),
        ('import top.b.far\nWORDS = """\n\n\n"""', FAR),
        ("import json\n\n\ndef late():\n    import top.b.far\n\n\nlate()", FAR),
        ("from . import near", {"a/near"}),
        ("from ..b.far import *", FAR),
        ("class A:\n    def late(self):\n        try: pass\n        except OSError: from top.b import far", FAR),
        ('"""\nfrom top.b import far\n"""\nimport other.b.far', set()),
    ],
)
def test_every_form_of_import_is_followed(tmp_path, text, used):
    package = tmp_path / "top"
    for path in (package / f"{name}.py" for name in MODULES):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    (package / "a/stage.py").write_text(text)
    expected = {package / f"{name}.py" for name in ("a/stage", "a/__init__", *used)}
    assert files_used({package / "a/stage.py"}, package) == expected
