"""What keeps an import from breaking a study that has stages."""

from pathlib import Path

from mkarns.disk import refuse
from mkarns.files.names import folder_files, is_table
from mkarns.sheets.sheets import plain


def require_no_stages(folder: Path) -> None:
    """A history's scenarios belong to no stage, and would take the place of each stage's growth."""
    readers = folder_files(folder)[0] if folder.is_dir() else {}
    if any(plain(Path(name).stem) == "stages" and is_table(readers[name], "stages", 1) for name in readers):
        raise refuse(
            folder,
            "has stages, and a history would replace their scenarios and growth. If `mkarns river` built it, run that "
            "again with --stages --history FILE --overwrite. Otherwise import into another folder, and copy its rows "
            "for each stage",
        )
