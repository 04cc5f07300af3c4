"""Each public file against the reading that its description gives."""

import pandas as pd
import pytest

from rdfa_core.reading import AmbiguousFileError, read_table

from .helpers import noted, read, zipped

pytestmark = pytest.mark.slow
FILES = {
    "sml2010/NEW-DATA-1.T15.txt": (2764, 22, "2012-03-13 11:45", "2012-04-11 06:30"),
    "sml2010/NEW-DATA-2.T15.txt": (1373, 22, "2012-04-18 00:00", "2012-05-02 07:30"),
    "AirQualityUCI.csv": (9357, 13, "2004-03-10 18:00", "2005-04-04 14:00"),
    "AirQualityUCI.xlsx": (9357, 13, "2004-03-10 18:00", "2005-04-04 14:00"),
    "FRB_H15.csv": (16196, 11, "1962-01-02", "2024-01-30"),
    "daily-treasury-rates.csv": (8070, 12, "1990-01-02", "2022-03-31"),
    "fred_md.csv": (787, 126, "1959-01-01", "2024-07-01"),
    "occupancy.txt": (8143, 6, "2015-02-04 17:51", "2015-02-10 09:33"),
}


@pytest.mark.parametrize("name", FILES)
def test_size_and_period(data_dir, name):
    rows, channels, first, last = FILES[name]
    frame = read(data_dir / name).frame
    assert frame.shape == (rows, channels)
    assert (frame.index[0], frame.index[-1]) == (pd.Timestamp(first), pd.Timestamp(last))
    assert frame.index.is_unique and frame.index.is_monotonic_increasing
    assert (frame.dtypes == "float64").all()


def test_gzip_with_no_header_and_no_time(data_dir):
    path = data_dir / "exchange_rate.txt.gz"
    frame = read(path).frame
    assert frame.shape == (7588, 8) and isinstance(frame.index, pd.RangeIndex)
    assert (frame.to_numpy() == pd.read_csv(path, header=None).to_numpy()).all()


def test_air_quality_sentinel_and_decimal_commas(data_dir):
    path = data_dir / "AirQualityUCI.csv"
    table = read_table(path)
    assert table.frame.isna().sum().sum() == 16701
    assert noted(table, "-200", "16,701")
    plain = pd.read_csv(path, sep=";", decimal=",").iloc[:9357, 2:15]
    assert (read_table(path, sentinel="none").frame.to_numpy() == plain.to_numpy()).all()


def test_the_air_quality_workbook_is_its_text_file_before_rounding(data_dir):
    text, book = (read_table(data_dir / f"AirQualityUCI.{kind}").frame for kind in ("csv", "xlsx"))
    pd.testing.assert_frame_equal(book, text, check_names=False, atol=0.51)


def test_rows_with_a_date_and_no_value_stay(data_dir):
    table = read_table(data_dir / "FRB_H15.csv")
    assert len(table.frame.dropna(how="all")) == 15505
    assert set(table.units) == set(table.frame.columns)


def test_transform_row_is_metadata(data_dir):
    table = read_table(data_dir / "fred_md.csv")
    assert list(table.metadata["Transform"]) == list(table.frame.columns)
    assert set(table.metadata["Transform"].values()) <= set("1234567")
    assert (table.frame.index.day == 1).all()


def test_constant_columns_stay_and_the_archive_asks(data_dir):
    members = {path.name: path.read_bytes() for path in sorted((data_dir / "sml2010").iterdir())}
    with pytest.raises(AmbiguousFileError) as caught:
        read_table(zipped(members))
    assert caught.value.option == "member"
    frame = read_table(zipped(members), member="NEW-DATA-1.T15.txt").frame
    assert [name[:2] for name in frame.columns[frame.nunique() == 1]] == ["19", "20", "21"]
