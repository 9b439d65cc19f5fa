from tests.released import surface


def test_the_public_surface_is_the_listed_one():
    listed, present = surface.LIST.read_text(encoding="utf-8").splitlines(), surface.lines()
    gone = [line for line in listed if line not in present]
    assert gone == [], "Released names are kept for good; a signature may only gain defaults."
    new = [line for line in present if line not in listed]
    assert new == [], "If these should be public for good: python -m tests.released.surface"
