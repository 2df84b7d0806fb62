import pytest

from aide_repro.data import Source, load


@pytest.fixture
def own(tmp_path):
    """Load a user's file with this content. `test` may be content too."""

    def own(content, classification=True, multiclass=False, **settings):
        if "\n" in str(settings.get("test")):
            (tmp_path / "test").write_text(settings["test"])
            settings["test"] = tmp_path / "test"
        (tmp_path / "mine").write_text(content)
        source = Source("file", path=tmp_path / "mine", **settings)
        return load(source, None, tmp_path / "cache", classification=classification, multiclass=multiclass)

    return own
