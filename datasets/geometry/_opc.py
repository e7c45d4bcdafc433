"""The XML parts of a zip package, read as a stream and within limits."""

import zipfile
from collections.abc import Callable
from urllib.parse import unquote
from xml.parsers import expat

from heliograd._errors import InputError
from heliograd._files import PathLike
from heliograd.datasets.geometry._mesh import MAX_MESH_BYTES, damaged
from heliograd.datasets.tables import quoted

MAX_PACKING = 200  # the ratio of compression, once the parts exceed 10 MB
MAX_DEPTH = 100  # of elements within elements
MAX_ELEMENTS = 9_000_000
MAX_TAG_BYTES = 10_000_000

_CHUNK = 1_000_000
Attributes = dict[str, str]


class Package:
    """An open archive. Names of elements and attributes are "namespace name", or a bare name."""

    def __init__(self, path: PathLike, archive: zipfile.ZipFile) -> None:
        self.path, self._archive = path, archive
        self._members = {part_key(member.filename): member for member in archive.infolist()}
        self._unpacked = self._packed = self._elements = 0

    def __contains__(self, part: str) -> bool:
        return part_key(part) in self._members

    def parse(
        self,
        part: str,
        on_element: Callable[[str, Attributes], None],
        on_prefix: Callable[[str | None, str], None] | None = None,
    ) -> None:
        """Call `on_element` at the start of each element, and `on_prefix` for each namespace."""
        member, place = self._admitted(part), f"{self.path}: the part {quoted(part)}"
        parser, depth = expat.ParserCreate(namespace_separator=" "), 0

        def start(name: str, attributes: Attributes) -> None:
            nonlocal depth
            depth += 1
            self._elements += 1
            if depth > MAX_DEPTH or self._elements > MAX_ELEMENTS:
                raise InputError(
                    f"{place} passes the limit of {MAX_ELEMENTS:,} XML elements, {MAX_DEPTH} "
                    "deep. Decimate the mesh, or export it again."
                )
            on_element(name, attributes)

        def end(name: str) -> None:
            nonlocal depth
            depth -= 1

        def doctype(*declaration: object) -> None:
            raise InputError(f"{place} has a DOCTYPE, which the format forbids. Export it again.")

        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.StartDoctypeDeclHandler, parser.StartNamespaceDeclHandler = doctype, on_prefix
        try:
            with self._archive.open(member) as file:
                while chunk := file.read(_CHUNK):
                    parser.Parse(chunk, False)
                    if file.tell() - parser.CurrentByteIndex > MAX_TAG_BYTES:
                        raise damaged(place, "a tag is far too long")
            parser.Parse(b"", True)
        except expat.ExpatError as error:
            raise damaged(place, f"this is not valid XML ({error})") from None

    def _admitted(self, part: str) -> zipfile.ZipInfo:
        """The member, if its stated size is within the limits. No more than that is unpacked."""
        if part not in self:
            raise damaged(self.path, f"the part {quoted(part)} is missing")
        member = self._members[part_key(part)]
        plain = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if member.flag_bits & 1 or not plain:
            raise InputError(
                f"{self.path}: the archive has a password, or a compression other than deflate. "
                "Export it again without."
            )
        self._unpacked += member.file_size
        self._packed += member.compress_size
        if self._unpacked > min(MAX_MESH_BYTES, max(10_000_000, MAX_PACKING * self._packed)):
            raise InputError(
                f"{self.path}: it unpacks to {self._unpacked / 1e6:,.0f} MB, past the limit of "
                f"{MAX_MESH_BYTES / 1e6:g} MB or {MAX_PACKING} times its size. Decimate the mesh, "
                "or export it again."
            )
        return member


def part_key(name: str) -> str:
    """A part's name in the form that is compared: without case, escapes or the first slash."""
    return unquote(name.strip()).replace("\\", "/").lstrip("/").lower()
