import pytest

from pqcore.config.loading import file_layer, load_study
from pqcore.config.models import Critical
from pqcore.config.points import critical_key
from pqcore.config.points_file import read_points
from pqcore.errors import InputError
from pqcore.steps.study_config import config_model

EXPECTED = {16: (critical_key(Critical()), "1.05"), 1024: ("0.001",)}


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "points.csv").write_bytes(text.encode(encoding))
    return read_points(tmp_path / "points.csv", Critical())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "N0,j\n16,1.05\n16,critical\n1024,0.001\n",
        "N0;j\r\n16;1,05\r\n16;Critical\r\n1024,0;1,0E-03\r\n;\r\n",
        "sep=;\nn0 ; J\n16 ; 1.05\n16;1,050\n16;CRITICAL\n2^10;1e-3",
        "Étude, première\n\nnote\tj\tN0\né\t1.05\t16\n\n\tcritical\t16.0\n=1+1\t0.001\t1024\n",
        '"N0","j","note"\r"16","1,05","a, b"\r16 , "critical" ,\r1024,.001,"two\rlines"\r',
        "# N0 j\n16   1.05\n# a comment\n  16 critical\n1024 0.001\n",
        'note,N0,j\n#1,16,1.05\n"a" b,16,critical\n,1024,0.001\n',
    ],
)
def test_forms_of_one_file(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("size,coupling\n16,1\n", "no header with the columns N0 and j"),
        ("N0,j\n", "has 0 sizes"),
        ("N0,j,J\n16,1,2\n", "repeated"),
        ("N0,j\n16,1\n16,1,05\n", "line 3.*more cells than the header"),
        ("N0,j,\n16,1,05\n", "line 2.*more cells than the header"),
        ("N0,j,note\n16,1.1,a\n16,1,05\n", "line 3.*decimal comma"),
        ("N0;j\n1.000;1\n", "line 2: N0.*thousands"),
        ("N0,j\n16.5,1\n", "line 2: N0.*whole number"),
        ("N0,j\n16,\n", "line 2: j"),
        ('N0,j\n16,"1\n5"\n', "j: .*not a finite number"),
        ("N0,j\n16,NaN\n", "line 2: j.*finite"),
        ("N0,j\n#N/A,1\n", "line 2: N0"),
        ("N0,j\n1,critical\n", "undefined for N0 = 1"),
        ('N0,j,note\n16,1,"open\n32,1,\n', "quote"),
    ],
)
def test_errors_name_the_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_the_file_may_lie_beside_the_config_unless_that_is_ambiguous(tmp_path, monkeypatch):
    (tmp_path / "study").mkdir()
    (tmp_path / "study/config.yaml").write_text("points: p.csv")
    (tmp_path / "study/p.csv").write_text("N0,j\n4,1")
    monkeypatch.chdir(tmp_path)
    layers = [file_layer(tmp_path / "study/config.yaml")]
    assert load_study(layers, config_model()).points == {4: ("1.0",)}
    (tmp_path / "p.csv").write_text("N0,j\n5,1")
    with pytest.raises(InputError, match="full path"):
        load_study(layers, config_model())
