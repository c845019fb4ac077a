import pytest
from surface import Source, breaks

API = """
def sample(model, n=10, *, pool=None, **keywords): ...
@dataclass
class Base:
    estimate: float
class Samples(Base, ValueError):
    def __init__(self): self.log_weight = None
    def save(self, path): ...
"""


def package(root, home, source):
    (root / "p").mkdir(parents=True)
    (root / "p/__init__.py").write_text(f"from .{home} import Samples, sample\n__all__ = ['Samples', 'sample']")
    (root / f"p/{home}.py").write_text(source)
    return Source(root)


@pytest.mark.parametrize(
    "old, new, want",
    [
        ("pool=None", "each=None, pool=None", None),
        ("pool=None", "each=None", "p.sample: the parameter pool was removed"),
        ("pool=None", "pool", "p.sample: the parameter pool has lost its default"),
        ("pool=None", "pool=None, each", "p.sample: the new parameter each has no default"),
        ("n=10, *", "*, n=10", "p.sample: the parameter n has left its position"),
        ("n=10", "n=4", "p.sample: the default of n has changed"),
        (", **keywords", "", "p.sample: **keywords was removed"),
        ("def sample", "def draw", "p.sample: removed"),
        ("def save", "def write", "p.Samples.save: removed"),
        ("self.log_weight", "self._log_weight", "p.Samples.log_weight: removed"),
        ("estimate:", "mean:", "p.Samples.estimate: removed"),
        (", ValueError", "", "p.Samples: is no longer a ValueError"),
    ],
)
def test_breaks_behind_an_import(tmp_path, old, new, want):
    released = package(tmp_path / "released", "_api", API)
    today = package(tmp_path / "today", "_moved", API.replace(old, new))
    assert list(breaks(released, today)) == ([want] if want else [])
