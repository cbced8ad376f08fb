"""Seeded damage to a file's bytes."""

from hypothesis import strategies as st

_PIECES = [
    *(bytes([mark]) for mark in b"\0\n\r\t ,;:\"'[]{}<>&*!#-.=%0\xff"),
    *b"null NaN Infinity 1e999 -1 true [] {} <<: &a *a --- \\ud800 _xD800_ \xef\xbb\xbf".split(),
    b"9" * 400,
    b"[" * 2000,
]


@st.composite
def damaged(draw, whole):
    """Any bytes at all, or `whole` with a few stretches replaced, repeated or cut off."""
    random = draw(st.randoms(use_true_random=True))
    if random.random() < 0.1:
        return draw(st.binary(max_size=200))
    for _ in range(random.randint(1, 3)):
        at, other = (random.randint(0, len(whole)) for _ in range(2))
        piece = random.choice(
            [random.choice(_PIECES), random.randbytes(1), whole[other:][:20], b""]
        )
        skipped = random.choices([0, len(piece), 8, len(whole)], [3, 6, 2, 1])[0]
        whole = whole[:at] + piece + whole[at + skipped :]
    return whole
