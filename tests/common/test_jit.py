import subprocess
import sys

HELPER = "from railfeeder.common.jit import inner\n\nEXTRA = {}\n\n\n@inner\ndef scaled(x):\n    return {} * x\n"
LOOP = """from helper import EXTRA, scaled
from railfeeder.common.jit import compiled


@compiled
def loop(x):
    return scaled(x) + EXTRA
"""


def test_the_cache_is_used_until_a_loop_or_a_number_in_another_file_changes(tmp_path):
    def result_and_hits(extra, factor):
        (tmp_path / "helper.py").write_text(HELPER.format(extra, factor))
        script = "from loops import loop; print(loop(10), len(loop.stats.cache_hits))"
        done = subprocess.run([sys.executable, "-Bc", script], cwd=tmp_path, capture_output=True, text=True, check=True)
        return done.stdout.split()

    (tmp_path / "loops.py").write_text(LOOP)
    assert [result_and_hits(*values) for values in ((1, 2), (1, 2), (1, 3), (5, 3))] == [
        ["21", "0"],
        ["21", "1"],
        ["31", "0"],
        ["35", "0"],
    ]
