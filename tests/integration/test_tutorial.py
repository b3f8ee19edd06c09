import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml
from workflows import ROOT, succeeded

from epiwkb import load_model


@pytest.mark.slow
def test_the_tutorials_commands_work(tmp_path):
    commands = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "start" / "tutorial.md").read_text(), re.DOTALL)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    script = ["bash", "-euc", "\n".join(commands)]
    printed = succeeded(subprocess.run(script, cwd=tmp_path, env=environment, capture_output=True, text=True)).stdout
    assert "U + C = 300" in printed
    assert pd.read_csv(tmp_path / "colonised.csv")["probability"].sum() == pytest.approx(1)
    assert (tmp_path / "results" / "figures" / "distributions_baseline.png").stat().st_size > 30_000
    assert not list(tmp_path.glob("results/figures/fig*"))


def test_the_manual_builds_the_built_in_models():
    blocks = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs" / "guides" / "epidemics.md").read_text(), re.DOTALL)
    for name, text in zip(("school", "chains", "city"), blocks[1:4], strict=True):
        built_in = {key: value for key, value in load_model(name).definition.items() if key != "description"}
        assert load_model(yaml.safe_load(text)).definition == built_in
