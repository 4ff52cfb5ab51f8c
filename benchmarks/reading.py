"""The time and memory that large files take to read. Run: python benchmarks/reading.py"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import sm_vr


def walks(rows: int, columns: int) -> pd.DataFrame:
    steps = np.random.default_rng(0).normal(size=(rows, columns))
    return pd.DataFrame((100 + 0.1 * steps.cumsum(axis=0)).round(2)).add_prefix("s")


def days(count: int, form: str) -> pd.Index:
    return pd.bdate_range("1830", periods=count, name="date").strftime(form)


def texts() -> dict[str, str]:
    long = walks(2500, 400).set_axis(days(2500, "%Y-%m-%d")).melt(ignore_index=False)
    german = walks(50_000, 20).set_axis(days(50_000, "%d.%m.%Y"))
    in_rows = walks(126, 14_280).T.set_axis(range(1, 127), axis=1)
    return {
        "50,000 days of 20 series, decimal commas": german.to_csv(sep=";", decimal=","),
        "250 days of 5,000 series": walks(250, 5000).set_axis(days(250, "%m/%d/%Y")).to_csv(),
        "a long table of a million rows": long.to_csv(),
        "14,280 series in rows": in_rows.to_csv(index_label="Series"),
    }


def peak() -> int:
    """This process's own peak memory in bytes. On Linux, getrusage reports its parent's too."""
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure(path: Path) -> None:
    read, text = sm_vr.read_frame, path.read_bytes()
    cells = text.count(b";" if b";" in text else b",") + text.count(b"\n")
    before, start = peak(), time.process_time()
    read(path)
    seconds = time.process_time() - start
    print(
        f"{seconds:.1f} s, {cells / seconds / 1e6:.1f} million cells a second, "
        f"{(peak() - before) / cells:.0f} bytes a cell"
    )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as folder:
            for name, text in texts().items():
                Path(folder, "in.csv").write_text(text)
                print(name, end=": ", flush=True)
                subprocess.run([sys.executable, __file__, Path(folder, "in.csv")], check=True)
