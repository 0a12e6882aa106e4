"""The main job, on the sample region."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from headless import Profile


def main(folder: Path) -> None:
    sample = folder / "sample"
    with tempfile.TemporaryDirectory() as home:
        profile = Profile(Path(home))
        profile.run("sampledata", OUTPUT=sample)
        results = profile.run(
            "coupledrunoff",
            GAUGED=sample / "gauged_basins.gpkg",
            TARGETS=sample / "ungauged_basins.gpkg",
            P_RASTER=sample / "precipitation.tif",
            PET_RASTER=sample / "pet.tif",
            OUTPUT=folder / "estimates.gpkg",
            SURFACE=folder / "runoff.tif",
            SURFACE_SE=folder / "runoff_se.tif",
            REPORT=folder / "report.html",
        ).results
    print(
        "Leave-one-out RMSE, mm a year\n"
        "  Budyko alone       {RMSE_BUDYKO:.1f}\n"
        "  top-kriging alone  {RMSE_TOPKRIGING:.1f}\n"
        "  coupled            {RMSE:.1f}  (R² {R2CV:.3f}; {COVERAGE:.0%} inside their 95 % "
        "interval)\n"
        "Runoff map           {SURFACE}\n"
        "Standard-error map   {SURFACE_SE}\n"
        "Ungauged basins      {OUTPUT}\n"
        "Report               {REPORT}".format(**results)
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
