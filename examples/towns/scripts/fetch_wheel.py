"""Download one wheel with pip, which knows the user's index, and keep it only if its checksum is right."""

import hashlib
import subprocess
import sys
import tempfile
from pathlib import Path

from design import read_design


def main(output: str) -> None:
    wheel = read_design().wheel
    wanted = f"{wheel.name}=={wheel.version}"
    with tempfile.TemporaryDirectory() as folder:
        # Only a wheel will do, since pip runs the code of a source package to identify it.
        options = ["--no-deps", "--only-binary=:all:", "--ignore-requires-python", "--dest", folder]
        if subprocess.run([sys.executable, "-m", "pip", "download", *options, wanted], check=False).returncode:
            sys.exit(f"Error: config.yaml, wheel: pip could not download {wanted}. Check the network, and run again.")
        content = next(Path(folder).glob("*.whl")).read_bytes()
    if (found := hashlib.sha256(content).hexdigest()) != wheel.sha256:
        sys.exit(f"Error: config.yaml, wheel.sha256: {wanted} has the checksum {found}. Check where pip fetches it.")
    Path(output).write_bytes(content)


main(*sys.argv[1:])
