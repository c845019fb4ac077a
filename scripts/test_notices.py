"""Which texts the notices take from a module, which modules they refuse, and the check against a binary."""

import pytest
from notices import Module, missing, notices

MIT = "Copyright Ann\n\nPermission is hereby granted, free of\ncharge, to any person obtaining a copy"
BUILD = "sriw: go1.26.0\n\tpath\tsriw\n\tdep\texample.org/a\tv1.0.0\th1:x\n"


def module(folder, files, title="example.org/a v1.0.0"):
    for name, text in {"used/deep/a.go": "package a\n", **files}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return Module(title, folder, files={folder / "used/deep/a.go"})


def test_the_texts_are_those_on_the_way_to_a_linked_file(tmp_path):
    files = {
        "LICENCE": MIT,
        "NOTICE.txt": "Thanks to Bo",
        "used/LICENSE-FONT": MIT.replace("Ann", "Cy"),
        "used/deep/a.go": "/*\n" + MIT.replace("Ann", "Di") + "\n*/\n\n// Copyright Eve\npackage a\n",
        "used/license_test.go": "package Eve",
        "copyright/tool.go": "package Eve",
        "THIRD_PARTY_LICENSES/Flo": "By Flo",
        "unused/COPYING": "GNU General Public License, by Eve",
    }
    (tmp_path / "NOTICE").write_text("Eve")
    text = notices([module(tmp_path / "a", files)])
    assert MIT in text and "Thanks to Bo" in text and "Copyright Cy" in text and "Copyright Di" in text
    assert "By Flo" in text and "Eve" not in text


@pytest.mark.parametrize(
    "files, cause",
    [
        ({}, "no licence text"),
        ({"NOTICE": MIT, "used/LICENSE": MIT}, "no licence text"),
        ({"LICENSE": "All rights reserved."}, "not known to be permissive"),
        ({"LICENSE": MIT + "\nThe Commons Clause applies."}, "not known to be permissive"),
        ({"LICENSE": MIT, "used/COPYING": "GNU GENERAL PUBLIC LICENSE"}, "not known to be permissive"),
    ],
)
def test_a_module_without_a_permissive_licence_is_refused(files, cause, tmp_path):
    with pytest.raises(ValueError, match=f"example.org/a v1.0.0 has .*{cause}"):
        notices([module(tmp_path, files)])


def test_go_has_its_licence_where_an_installer_moved_it_and_the_check_finds_what_is_stale(tmp_path):
    text = notices(
        [
            Module("Go go1.26.0", tmp_path / "go", dependency=False),
            module(tmp_path / "a", {"LICENSE": MIT}),
            module(tmp_path / "x", {"LICENSE": MIT, "PATENTS": "A grant"}, "golang.org/x/sys v1.0.0"),
        ]
    )
    assert missing(text, BUILD) == []
    assert missing(text, BUILD.replace("v1.0.0", "v1.0.1")) == ["example.org/a v1.0.1"]
    assert missing(text, BUILD.replace("go1.26.0", "go1.27.0")) == ["Go go1.27.0"]
    assert missing(text, BUILD + "\tdep\texample.org/b\tv2.0.0\th1:y\n") == ["example.org/b v2.0.0"]
    with pytest.raises(ValueError, match="names no modules"):
        missing(text, "")
