"""Running a page's examples in order, as a reader would."""

import os
import subprocess
import sys
from pathlib import Path


def run_examples(examples, folder, monkeypatch, request):
    """`examples` are pairs of a language, python or sh, and its code."""
    monkeypatch.chdir(folder)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    namespace = {"__name__": "__main__"}
    for language, code in examples:
        if language == "python":
            exec(compile(code, "example", "exec"), namespace)
        else:
            monkeypatch.setenv("PREFECT_API_URL", request.getfixturevalue("prefect_url"))
            done = subprocess.run(["bash", "-ec", code], capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
    return namespace
