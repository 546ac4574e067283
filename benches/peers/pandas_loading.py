"""Writes a table of a million rows to the given CSV or Parquet file, and times pandas on it."""

import sys
import time

import numpy as np
import pandas as pd

ROWS = 1_000_000


def table() -> pd.DataFrame:
    numbers = np.random.default_rng(1).integers(0, 4000, (ROWS, 10)) / 4
    frame = pd.DataFrame(numbers, columns=[f"x{column}" for column in range(10)])
    frame["y"] = (numbers[:, 0] > numbers[:, 1]).astype(int)
    frame["site"] = [f"site{row % 8}" for row in range(ROWS)]
    frame["kind"] = [f"kind{row % 5}" for row in range(ROWS)]
    return frame


def main(path: str) -> None:
    is_csv = path.endswith(".csv")
    if is_csv:
        table().to_csv(path, index=False)
    else:
        table().to_parquet(path)

    started = time.perf_counter()
    frame = pd.read_csv(path) if is_csv else pd.read_parquet(path, use_threads=False)
    seconds = time.perf_counter() - started
    assert len(frame) == ROWS
    print(seconds)


if __name__ == "__main__":
    main(sys.argv[1])
