"""`egg-stream cohort` on two cores against one, from start-up to the written report.

The input is the simulated cohort of the paper's shape. Both runs must write the same tables.
"""

import argparse
import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from egg_stream.analysis.cohort_pool import core_count
from egg_stream.analysis.cohort_simulated import write_simulated_cohort

TARGET = 1.7


def timed_run(manifest: Path, out: Path, n_cores: int) -> float:
    """Where the system allows it, the whole command is held to that many cores."""
    command = [sys.executable, "-m", "egg_stream", "cohort", manifest, "--out", out]
    confine = None
    if hasattr(os, "sched_setaffinity"):
        confine = partial(os.sched_setaffinity, 0, sorted(os.sched_getaffinity(0))[:n_cores])
    start = time.perf_counter()
    subprocess.run(
        [*command, "--workers", str(n_cores)],
        check=True,
        stdout=subprocess.DEVNULL,
        preexec_fn=confine,
    )
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30, help="of a fasted or a fed block")
    minutes = parser.parse_args().minutes
    if core_count() < 2:
        sys.exit("This benchmark needs two cores.")
    with TemporaryDirectory() as name:
        folder = Path(name)
        manifest = folder / "manifest.csv"
        write_simulated_cohort(manifest, block_s=60 * minutes)
        heading, *rows = manifest.read_text("utf-8").splitlines()
        (folder / "warm.csv").write_text(f"{heading}\n{rows[0]}\n", "utf-8")
        timed_run(folder / "warm.csv", folder / "warm", 1)  # fills the compile cache

        one_s, two_s = (timed_run(manifest, folder / str(n), n) for n in (1, 2))
        resumed_s = timed_run(manifest, folder / "2", 2)
        results = [(folder / n / "cohort.json").read_bytes() for n in "12"]
    print(f"{len(rows)} simulated recordings, in blocks of {minutes:g} min")
    print(f"1 core    {one_s:7.1f} s")
    print(f"2 cores   {two_s:7.1f} s   {one_s / two_s:.2f} times faster (target {TARGET})")
    print(f"resumed   {resumed_s:7.1f} s")
    if results[0] != results[1]:
        sys.exit("The results differ between one core and two.")


if __name__ == "__main__":
    main()
