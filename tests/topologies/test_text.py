import codecs

import pytest

from topologies import InputError
from topologies.text import MAX_FILE_BYTES, decode, read_text, read_with_guess

TEXT = "id,label\n1,São Paulo\n2,Zürich\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(save, encoding, line_end):
    assert read_text(save(TEXT.replace("\n", line_end).encode(encoding))) == TEXT


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", "Århus Tromsø Ísafjörður L’Aquila"),
        ("cp1250", "Łódź Kraków Gdańsk Wrocław"),
        ("cp1251", "Москва Казань Пермь"),
        ("cp932", "東京 大阪 札幌 さいたま"),
        ("cp932", "東京センター 大阪ソフトパーク 西表島"),
        ("gbk", "北京 上海 广州 乌鲁木齐"),
    ],
)
def test_a_code_page_is_guessed_and_named(save, encoding, names):
    text, guess = read_with_guess(save(names.encode(encoding)))
    assert text == names
    assert guess is not None


def test_a_guess_is_reported_and_can_be_overruled(load):
    content = "source,target,delay_ms\nGyőr,Pécs,1\n".encode("cp1250")
    assert "--encoding" in load(content).changes[0]
    network = load(content, encoding="cp1250")
    assert (network.nodes[0].id, network.changes) == ("Győr", ())


def test_xml_declares_its_encoding_but_valid_utf8_outranks_that(save):
    text = '<?xml version="1.0" encoding="ISO-8859-2"?><a>Győr</a>'
    assert read_with_guess(save(text.encode("iso-8859-2"))) == (text, None)
    assert read_text(save(text.encode())) == text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04\x14\0", "save the sheet as CSV"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "binary"),
        (codecs.BOM_UTF16_LE + b"a\0b", "cut off"),
        (TEXT.encode() + b"3,K\xf6ln\n", "line 4: the text is not valid utf-8"),
    ],
)
def test_what_is_not_text(save, content, cause):
    with pytest.raises(InputError, match=cause):
        read_text(save(content))


def test_what_cannot_be_read(save, tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="not a text encoding"):
        decode("a.csv", b"a", encoding="klingon")
    with save("").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 64 MiB"):
        read_text(file.name)
