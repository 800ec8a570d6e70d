"""The colours of jobs, the same in every chart."""

# Paul Tol's "light" scheme, which the colour-blind can tell apart, and which takes dark labels.
SCHEME = ("77aadd", "ee8866", "eedd88", "44bb99", "ffaabb", "99ddff", "aaaa00", "bbcc33")
_TINTS = (0, 0.5, -0.14)  # towards white, and towards black
NUM_COLOURS = len(SCHEME) * len(_TINTS)


def job_colours(num_jobs: int) -> list[str]:
    """They repeat, for nobody tells more apart."""
    colours = [
        "#" + bytes(round(each + tint * (255 - each if tint > 0 else each)) for each in base).hex()
        for tint in _TINTS
        for base in map(bytes.fromhex, SCHEME)
    ]
    return [colours[job % NUM_COLOURS] for job in range(num_jobs)]
