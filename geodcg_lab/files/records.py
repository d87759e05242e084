"""Where a lab's logs, measurements and earlier files are kept."""

import os
from pathlib import Path


def records_folder(lab_file: Path) -> Path:
    """Beside the lab file, or in the current folder if that place is read-only."""
    folder = lab_file.with_name(f"{lab_file.stem}-records")
    writable = os.access(folder.parent, os.W_OK) and folder.parent.stat().st_mode & 0o222
    return folder if writable else Path(folder.name)
