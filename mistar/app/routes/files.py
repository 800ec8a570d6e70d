"""Files on their way in and out."""

import re
from urllib.parse import quote

from fastapi import Response, UploadFile

from mistar.app.store import packed
from mistar.problem import limits
from mistar.problem.errors import InputError

_MEDIA = {
    "json": "application/json",
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "html": "text/html",
    "png": "image/png",
    "svg": "image/svg+xml",
    "pdf": "application/pdf",
}


def received(file: UploadFile) -> tuple[str, bytes]:
    name = re.split(r"[\\/]", file.filename or "")[-1] or "file"
    if (file.size or 0) > limits.MAX_FILE_BYTES:
        raise InputError(f"{name}: the file exceeds the limit of {limits.MAX_FILE_BYTES:,} bytes")
    return name.encode(errors="replace").decode(), packed(file.file.read())


def attachment(content: bytes, name: str) -> Response:
    """Never shown in place, where it would count as one of our pages."""
    name = re.sub(r"[^\w. ()-]+", "_", name).lstrip(". -")
    plain = name.encode("ascii", "replace").decode().replace("?", "_")
    disposition = f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name)}"
    media = _MEDIA.get(name.rpartition(".")[2], "application/octet-stream")
    return Response(content, media_type=media, headers={"Content-Disposition": disposition})
