import os
from contextlib import chdir
from pathlib import Path

from railfeeder.workflow import fingerprints
from railfeeder.workflow.receipts import all_intact, close_run, damaged, recorded


def test_a_large_output_is_still_whole_after_snakemake_has_touched_it(tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprints, "HASHED_BYTES", 3)
    output = Path("matrices.npz")
    with chdir(tmp_path):
        with recorded("job", {}, [output]):
            output.write_text("large")
        os.utime(output, (1, 1))
        close_run()
        damaged.cache_clear()
        assert all_intact(Path())
        assert not damaged()
        output.write_text("other")
        damaged.cache_clear()
        assert damaged() == {"job": [output]}
    damaged.cache_clear()
