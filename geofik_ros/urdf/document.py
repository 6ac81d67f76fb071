"""From a description's file or text to the <robot> element of a plain URDF."""

from __future__ import annotations

import codecs
import contextlib
import importlib
import os
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any
from xml.etree import ElementTree

from geofik_ros.errors import InvalidInput, MissingDependency
from geofik_ros.urdf.mjcf import robot_of_model, skeleton_of

Source = str | bytes | os.PathLike[str]
"""A description's path, or its XML."""

MAX_BYTES = 16 * 2**20
MAX_NESTING = 200  # of XML elements; MJCF has one level for each body in a row


def read_document(source: Source, xacro_args: Mapping[str, str] | None) -> ElementTree.Element:
    """Return a URDF as it is, a xacro file expanded, or an MJCF model's bodies as a URDF."""
    xml, path = _content(source)
    name = f"URDF {str(path)!r}" if path else "the URDF"
    root = _parse(xml, name)
    is_named_xacro = path is not None and path.suffix.lower() == ".xacro"
    if is_named_xacro or any("xacro" in element.tag for element in root.iter()):
        if path is None:
            raise InvalidInput("this is xacro, not a URDF; give its file, or expand it with xacro")
        root, path = _parse(_expanded(path, xacro_args or {}), name), None
    elif xacro_args:
        raise InvalidInput(f"{name} is no xacro file, so it takes no arguments")
    tag = root.tag.rpartition("}")[2]
    if tag == "mujoco":
        return robot_of_model(_compiled(root, path), root.get("model", ""))
    if tag != "robot":
        raise InvalidInput(f"not a URDF: its root element is <{root.tag}>, not <robot> or <mujoco>")
    return root


def folder_of(source: Source) -> Path | None:
    """Return the folder of a description's file, or None if it is given as text."""
    if isinstance(source, bytes) or _is_text(source):
        return None
    return Path(source).expanduser().absolute().parent


def _is_text(source: Source) -> bool:
    return isinstance(source, str) and ("<" in source or not source.strip())


def _content(source: Source) -> tuple[str | bytes, Path | None]:
    if isinstance(source, bytes):
        return source, None
    if isinstance(source, str) and _is_text(source):
        return source.lstrip("\ufeff \t\r\n"), None
    if not isinstance(source, str | os.PathLike):
        raise InvalidInput(f"a URDF is given as a path or as XML, not as {type(source).__name__}")
    try:
        path = Path(source).expanduser()
        # As bytes, so that the parser honours a byte-order mark or a declared encoding.
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1), path
    except (OSError, ValueError, RuntimeError) as error:
        raise InvalidInput(f"cannot read URDF {os.fspath(source)!r}: {error}") from error


class _ShallowBuilder(ElementTree.TreeBuilder):
    _depth = 0

    def start(self, tag: Any, attributes: Any) -> Any:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise InvalidInput(f"its elements are nested over the limit of {MAX_NESTING} deep")
        return super().start(tag, attributes)

    def end(self, tag: Any) -> Any:
        self._depth -= 1
        return super().end(tag)


def _parse(xml: str | bytes, name: str) -> ElementTree.Element:
    if len(xml) > MAX_BYTES:
        raise InvalidInput(f"{name} is larger than the limit of {MAX_BYTES >> 20} MiB")
    if not xml.strip():
        raise InvalidInput(f"{name} is empty")
    if isinstance(xml, bytes) and xml.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        xml = xml.decode("utf-16", "replace")  # An editor leaves the declared encoding as it was.
    try:
        # XML allows nothing before its declaration, but pasted text often starts with a blank line.
        return ElementTree.fromstring(xml.lstrip(), ElementTree.XMLParser(target=_ShallowBuilder()))
    except InvalidInput as error:
        raise InvalidInput(f"{name} is refused: {error}") from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InvalidInput(f"{name} is not well-formed XML: {error}") from error


def optional_library(module: str, extra: str, what: str = "this description") -> ModuleType:
    """Import the module that reads `what`, or raise MissingDependency, which names the extra."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingDependency(
            f"{what} is read with {module}, which is not installed; in a clone of "
            f'geofik_ros, run pip install ".[{extra}]"'
        ) from error


def _expanded(path: Path, arguments: Mapping[str, str]) -> str:
    xacro = optional_library("xacro", "xacro")
    mappings = {name: str(value) for name, value in arguments.items()}
    try:
        return str(xacro.process_file(str(path), mappings=mappings).toxml())
    except Exception as error:  # It lets through whatever an expression in the file raises.
        raise InvalidInput(f"xacro cannot expand {path}: {error}") from error


def _compiled(root: ElementTree.Element, path: Path | None) -> Any:
    models = optional_library("mujoco", "mjcf").MjModel
    try:
        if path and path.is_file():
            return models.from_xml_path(str(path))  # which finds its includes and its meshes
        return models.from_xml_string(ElementTree.tostring(root, encoding="unicode"))
    except ValueError as error:
        # Models are often passed round without their meshes, which say nothing of the joints.
        with contextlib.suppress(ValueError):
            _include_files(root, path.parent if path else Path(), set())
            return models.from_xml_string(ElementTree.tostring(skeleton_of(root), "unicode"))
        raise InvalidInput(f"MuJoCo cannot load {path or 'the model'}: {error}") from error


def _include_files(element: ElementTree.Element, folder: Path, seen: set[Path]) -> None:
    for place, child in reversed(list(enumerate(element))):
        if child.tag != "include":
            _include_files(child, folder, seen)
        elif (file := (folder / child.get("file", "")).resolve()) not in seen:
            seen.add(file)
            included = _parse(_content(file)[0], str(file))
            _include_files(included, folder, seen)
            element[place : place + 1] = list(included)
