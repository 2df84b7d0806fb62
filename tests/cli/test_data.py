import re
from pathlib import Path

import pytest

from aide_repro.cli.data import main
from aide_repro.errors import UserError


def test_info_shows_what_was_understood(tmp_path, capsys):
    (tmp_path / "mine").write_text("1 0:0.5 4:2\n2 4:1\n2\n2 1:1\n")
    main(["info", str(tmp_path / "mine")])
    facts = {line[:14].strip(): line[14:] for line in capsys.readouterr().out.splitlines()}
    assert facts == {
        "format": "LIBSVM",
        "rows": "3",
        "rows dropped": "1 (all zero)",
        "features": "5 (3 in use)",
        "non-zeros": "4",
        "index base": "0",
        "values": "0.5 to 2, mean 1.125",
        "labels": "1 (1 rows), 2 (2 rows)",
        "positive": "2",
        "warning": "1 of 4 rows were dropped as all zero. Keep them with dataset.empty_rows=keep.",
    }


def test_info_names_its_own_options(tmp_path, capsys):
    (tmp_path / "mine").write_text("1,5,1\n0,6,2\n1,7,3\n")
    with pytest.raises(UserError, match="--label=0"):
        main(["info", str(tmp_path / "mine")])
    main(["info", str(tmp_path / "mine"), "--label=-1"])
    assert "dataset.positive=3" in capsys.readouterr().out


def test_info_takes_the_settings_that_its_warnings_give(tmp_path, capsys):
    (tmp_path / "mine").write_text("a,b,label\n1,-999,1\n0,0,0\n1,7,0\n")
    settings = "dataset.gaps=[-999] dataset.missing=drop dataset.empty_rows=keep dataset.drop=[a]"
    main(["info", str(tmp_path / "mine"), *settings.split()])
    out = capsys.readouterr().out
    assert re.search(r"^rows +2$", out, re.M) and re.search(r"^features +1\b", out, re.M)
    assert "0 (all zero)" in out and "1 (missing values)" in out


def test_list_says_where_each_set_is(tmp_path, capsys):
    (tmp_path / "real-sim.bz2").touch()
    main(["list", "--data-dir", str(tmp_path)])
    lines = {line.split()[0]: line for line in capsys.readouterr().out.splitlines() if line}
    assert lines["realsim"].endswith("  in data_dir")
    assert lines["rcv1"].endswith("downloaded on first use")
    assert lines["url_subset"].endswith("downloaded on first use")


def test_fetch(capsys):
    main(["fetch", "covtype_sample"])
    assert Path(capsys.readouterr().out.strip()).is_file()
    with pytest.raises(UserError, match="Did you mean 'covtype'"):
        main(["fetch", "covtyp"])
