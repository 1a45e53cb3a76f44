"""Studies often share a codebook or a baseline. Work that one has done, another copies."""

import logging
import shutil
from contextlib import suppress
from pathlib import Path

from pilotlab.model.errors import PilotlabError
from pilotlab.storage import netcdf
from pilotlab.storage.atomic import replacing


def copy_twin(output: Path, settings: netcdf.Settings, target: Path | None = None) -> Path | None:
    """Copy a sound file with these settings from the same place in another study, if one has.

    The copy goes to `target`, or else to `output`.
    """
    results, _, *below = output.parts
    for study in sorted(Path(results).iterdir()):
        twin = study.joinpath(*below)
        if twin == output or not twin.is_file():
            continue
        # The copy is what gets checked, since the twin's own job may replace it at any time.
        with suppress(PilotlabError):
            with replacing(target or output) as partial:
                shutil.copyfile(twin, partial)
                with netcdf.opened(partial, netcdf.fingerprint(settings)) as file:
                    for stored in file.variables.values():
                        stored[...]  # verifies the checksum
            logging.getLogger(__name__).info("Copied %s, which has the same settings", twin)
            return twin
    return None
