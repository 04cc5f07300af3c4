"""The paper's smart-building data, SML2010. It is fetched on request and never shipped."""

import hashlib
import io
import os
import tempfile
import zipfile
import zlib
from pathlib import Path, PurePosixPath

import pandas as pd
import pooch

from rdfa_core.errors import RdfaError
from rdfa_core.reading import read_table
from rdfa_core.support.files import write_atomically

URL = "https://archive.ics.uci.edu/static/public/274/sml2010.zip"
CREDIT = (
    "SML2010, by P. Romeu-Guallart and F. Zamora-Martinez (2014), UCI Machine Learning Repository, "
    "DOI 10.24432/C5RS3S, CC BY 4.0. Channels are renamed and put in the paper's units."
)
# The archive may be repacked, so the members are checked.
CHECKSUMS = {
    "NEW-DATA-1.T15.txt": "bd5a4c4f1f6a0652258179c9963fb5c90885eedee4a981617898c18d6b5c4541",
    "NEW-DATA-2.T15.txt": "1c008643381903a51557a0599cbd7706ae71b07f2d449d165b17f13b6e12a97e",
}
# The download is small, so a silence this long means that there is no connection.
_TIMEOUT_SECONDS = 20
# Far above the size of either file. It stops a wrong zip from filling the memory.
_LARGEST_MEMBER = 10_000_000
# The number that starts a column's name in the files: its English name, and the factor to the paper's unit.
_CHANNELS = {
    3: ("Dining room temperature (°C)", 1),
    4: ("Room temperature (°C)", 1),
    5: ("Forecast temperature (°C)", 1),
    6: ("Dining room CO₂ (ppm)", 1),
    7: ("Room CO₂ (ppm)", 1),
    8: ("Dining room humidity (%)", 1),
    9: ("Room humidity (%)", 1),
    10: ("Dining room lighting (lx)", 1),
    11: ("Room lighting (lx)", 1),
    13: ("Dusk sensor (raw)", 1),
    14: ("Wind (cm/s)", 100),
    15: ("Sunlight west (klx)", 1e-3),
    16: ("Sunlight east (klx)", 1e-3),
    17: ("Sunlight south (klx)", 1e-3),
    18: ("Irradiance (10 W/m²)", 0.1),
    22: ("Outdoor temperature (°C)", 1),
    23: ("Outdoor humidity (%)", 1),
}


def load_smart_building(*, download: bool = False) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The training and the validation file: 17 channels each, in the paper's units.

    Looks in ``$RDFA_DATA_DIR/sml2010``, then in the user's cache. The data is SML2010, by P. Romeu-Guallart and
    F. Zamora-Martinez (2014), DOI 10.24432/C5RS3S.

    Args:
        download: fetch the data from UCI into the cache if it is in neither place.

    Raises:
        RdfaError: if the data is absent or damaged, and cannot or may not be fetched.

    Example:
        >>> import rdfa_core as rdfa
        >>> train, validation = rdfa.load_smart_building()
        >>> train.shape, validation.shape
        ((2764, 17), (1373, 17))
    """
    if download and find() is None:
        fetch()
    if (folder := find()) is None:
        raise RdfaError(
            f"The smart-building data is not on this computer, or is damaged. Pass download=True, or unpack "
            f"{URL} into {cache_folder()} or into $RDFA_DATA_DIR/sml2010."
        )
    train, validation = (_channels(folder / name) for name in CHECKSUMS)
    return train, validation


def cache_folder() -> Path:
    return Path(pooch.os_cache("rdfa")) / "sml2010"


def find() -> Path | None:
    """The first folder that holds both files intact."""
    given = os.environ.get("RDFA_DATA_DIR")
    for folder in [Path(given) / "sml2010", cache_folder()] if given else [cache_folder()]:
        if all((folder / name).is_file() and _intact(name, (folder / name).read_bytes()) for name in CHECKSUMS):
            return folder
    return None


def fetch() -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder) / "sml2010.zip"
        try:
            pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)(URL, str(archive), None)
        except OSError as error:
            raise RdfaError(
                f"The download failed ({type(error).__name__}). Fetch {URL} another way, and upload the zip."
            ) from error
        install(archive.read_bytes())


def install(archive: bytes) -> None:
    """Check the two files in a zip, and put them in the user's cache."""
    try:
        with zipfile.ZipFile(io.BytesIO(archive)) as opened:
            members = {PurePosixPath(item.filename).name: item for item in opened.infolist()}
            contents = {name: opened.open(members[name]).read(_LARGEST_MEMBER) for name in CHECKSUMS}
    except (KeyError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise RdfaError(f"This is not the SML2010 zip, which holds {' and '.join(CHECKSUMS)}.") from error
    if damaged := [name for name, content in contents.items() if not _intact(name, content)]:
        raise RdfaError(f"The checksum of {damaged[0]} is wrong, so nothing was saved. Fetch the zip again.")
    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RdfaError(f"Cannot create {cache_folder()}: {error.strerror}.") from error
    for name, content in contents.items():
        write_atomically(cache_folder() / name, content)


def _intact(name: str, content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() == CHECKSUMS[name]


def _channels(path: Path) -> pd.DataFrame:
    frame = read_table(path, day_first=True).frame
    numbered = {int(name.partition(":")[0]): name for name in frame.columns}
    channels = {name: frame[numbered[number]] * factor for number, (name, factor) in _CHANNELS.items()}
    return pd.DataFrame(channels).rename_axis("Time")
