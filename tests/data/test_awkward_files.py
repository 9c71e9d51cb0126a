"""Made-up files in forms that are easily misread, each with its options and right values.

`accept` in awkward/expected.csv is exact, near (the file cannot show the exact value), stop or
unusable. Where it is "exact or stop", the option that the message names must give the exact values.
"""

import io
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from command_line import call

FOLDER = Path(__file__).with_name("awkward")
EXPECTED = pd.read_csv(FOLDER / "expected.csv.xz", index_col="date").fillna({"options": ""})
TOLERANCES = {"exact": (1e-4, 1e-6), "near": (0.3, 0.015)}
REMEDIES = {
    "back_adjusted_through_zero.csv": ("adjusted by ratio",),
    "europe_read_as_new_york.csv": ("--calendar", "XETR"),
    "histdata_no_tz.csv": ("--tz", "Etc/GMT+5"),
    "shfe_dated_by_trading_day.csv": ("--dated-by", "session"),
}


@pytest.mark.parametrize("file", EXPECTED["file"].unique())
def test_an_awkward_file_gives_the_right_values_or_its_remedy(file):
    expected = EXPECTED[EXPECTED["file"] == file]
    accept = expected["accept"].iloc[0].split()
    command = ["realized", FOLDER / f"{file}.xz", *shlex.split(expected["options"].iloc[0])]
    finished = call(*command)
    if "stop" in accept:
        assert finished.status == 2
        assert all(word in " ".join(finished.err.split()) for word in REMEDIES[file])
        if accept == ["stop"]:
            return
        finished = call(*command, *REMEDIES[file])
    days = pd.read_csv(io.StringIO(finished.out), index_col="date")
    assert list(days.index) == list(expected.index)
    if accept == ["unusable"]:
        assert days["variance"].tail(30).isna().mean() > 0.5
        return
    relative, absolute = TOLERANCES[accept[0]]
    np.testing.assert_allclose(days["rv"], expected["rv"], rtol=relative)
    np.testing.assert_allclose(days["ret"], expected["ret"], rtol=0, atol=absolute)
