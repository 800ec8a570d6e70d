"""Files that we cannot use, by their true names."""

import re

_PICKLE = "a Python pickle, which could run code and is never opened; save it as JSON or .npy"
_STARTS = {
    rb"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook; save it as .xlsx",
    rb"\x89PNG": "a picture; use a JSON, CSV or xlsx file",
    rb"%PDF": "a PDF; use a JSON, CSV or xlsx file",
    rb"\x1f\x8b": "compressed; unpack it first",
    rb"\x80\x02\x8a\x0al\xfc|PK\x03\x04.{26,300}?data\.pkl": (
        "a PyTorch file (.pt or .pth), which holds pickles; mistar reads only its own weights, "
        "and shops as text, JSON, tables or .npy"
    ),
    rb"\x80[\x02-\x05]": _PICKLE,
    rb"PK\x03\x04.{26}[\w.-]{1,200}\.npy": "a NumPy archive (.npz); save its array as .npy",
    rb".{3}\x00{5}\{\"": "a safetensors file of weights; give it to --checkpoint",
}
_MINIZINC = (
    "MiniZinc data (.dzn), whose meaning lies in a model; write the shop as FJSP text or JSON"
)
_SUFFIXES = {".dzn": _MINIZINC, ".mzn": "a MiniZinc model", ".pkl": _PICKLE, ".pickle": _PICKLE}
_ASSIGNMENTS = re.compile(
    rb"(?:\s|%[^\n]*\n)*+(?:[A-Za-z_]\w* *=[^;=]{1,500};(?:\s|%[^\n]*\n)*+){2}"
)


def foreign_kind(start: bytes, suffix: str) -> str | None:
    """What a file is that begins so, to follow "this file is"."""
    for pattern, kind in _STARTS.items():
        if re.match(pattern, start, re.DOTALL):
            return kind
    return _MINIZINC if _ASSIGNMENTS.match(start) else _SUFFIXES.get(suffix.lower())
