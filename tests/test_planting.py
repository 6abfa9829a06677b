"""A planted error that changed nothing, or broke the syntax, would make the count false."""

import pytest
from support.planting import errors_in


@pytest.mark.parametrize(
    "kind, right, wrong",
    [
        ("sign", "a - b", ["(a + b)"]),
        ("sign", "a += b + 'é'", ["a += (-(b + 'é'))", "a += (b - 'é')"]),
        ("unit", "a * self.period", ["(a)"]),
        ("unit", "waveform.chip_rate", ["(waveform.symbol_rate)"]),
        ("unit", "10 * np.log10(a)", ["(20) * np.log10(a)"]),
        ("constant", "f('é', 0.25, 1)", ["f('é', (0.5), 1)"]),
        ("bound", "max(a,\n 0) * b", ["(a\n) * b"]),
        ("bound", "range(1, n)", ["range(1, (n - 1))"]),
        ("bound", "k < len(a)", ["(k <= len(a))"]),
        ("conjugate", "a.conj() @ np.conj(b)", ["(a) @ np.conj(b)", "a.conj() @ (b)"]),
        ("conjugate", "a.imag = 2j", ["a.imag = (-2j)"]),
        ("conjugate", "a.imag**2 * b.imag.any() * 0j", []),
        ("constant", "lru_cache(maxsize=8)(a) + 1e-30", []),
        ("constant", "raise ValueError(3)", []),
    ],
)
def test_each_kind(kind, right, wrong, tmp_path):
    (path := tmp_path / "source.py").write_text(right, "utf-8")
    assert [e.planted().decode() for e in errors_in(path) if e.kind == kind] == wrong
