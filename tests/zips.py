"""The zip that GitHub would make of the working tree."""

import subprocess
import zipfile

from headless import ROOT


def github_zip(folder):
    listing = ["git", "-C", ROOT, "ls-files", "--cached", "--others", "--exclude-standard", "-z"]
    archive = folder / "basinwise-main.zip"
    with zipfile.ZipFile(archive, "w") as zipped:
        for name in subprocess.check_output(listing, text=True).split("\0"):
            if (ROOT / name).is_file():
                zipped.write(ROOT / name, f"basinwise-main/{name}")
    return archive
