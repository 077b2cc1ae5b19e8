"""Make a model from a path, a catalog name, text or dicts."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from immutabledict import immutabledict

from schemeverify.errors import InputError, Place, require_kind, unknown_name
from schemeverify.formats.catalog import catalog_files
from schemeverify.formats.fields import Field, python_document
from schemeverify.formats.header import read_header, read_origin
from schemeverify.formats.networks.model import NetworkModel, compile_network
from schemeverify.formats.networks.reading.document import NETWORK_KEYS
from schemeverify.formats.networks.sizes import size_names, size_values, sizes_among, with_sizes
from schemeverify.formats.readers import translator_of
from schemeverify.formats.rules import RULES_KEYS, read_rules
from schemeverify.formats.table import TABLE_KEYS, read_table
from schemeverify.formats.text import composed, read_bytes
from schemeverify.formats.translation import MissingValuesError, Translation, Translator
from schemeverify.model import limits
from schemeverify.model.base import Model
from schemeverify.model.expressions import constant
from schemeverify.model.interpreter import RulesModel
from schemeverify.model.rules import Rules
from schemeverify.model.values import Value

_FORMS = {"events": RULES_KEYS, "transitions": TABLE_KEYS, "stations": NETWORK_KEYS}


@dataclass(frozen=True)
class ModelSource:
    """What a model is read from. It is plain data, so a sweep can send it to another process."""

    content: bytes | str | Field  # a file, its text, or a document that is already parsed
    name: str
    options: Mapping[str, str] = immutabledict()
    for_all: Collection[str] = ()

    def translator(self) -> Translator:
        if isinstance(content := self.content, Field):
            return lambda *_: Translation(content)
        return translator_of(content, self.name, self.options, self.for_all)

    def read(self, settings: Mapping[str, object]) -> Model:
        return _Reader(self, self.translator())(settings)


def source_of(model: Model) -> ModelSource | None:
    """None for a model that was not read from a document, such as one from a function."""
    reader = model.origin.reread
    return reader.source if isinstance(reader, _Reader) else None


def load(
    path_or_catalog_name: str | os.PathLike[str],
    options: Mapping[str, str] = immutabledict(),
    /,
    **parameters: object,
) -> Model:
    """Read a model file, or the catalog model of that name if there is no such file.

    Parameters
    ----------
    path_or_catalog_name
        A TOML, JMT, PNML, PRISM or CSV file, or a name from `catalog`.
    options
        How to read another program's file, as in {"servers": "infinite"}.
    **parameters
        Values in place of the file's own. Each is a number, a Boolean, or a string such as "1/3" or
        "inf".

    Returns
    -------
    Model
        The model at those values.

    Raises
    ------
    InputError
        If the file cannot be read or is not a valid model, or an option or parameter is wrong.

    Examples
    --------
    >>> import schemeverify as sv
    >>> model = sv.load("loss-queue", k=2)
    >>> model.events, model.parameters["k"]
    (('arrival', 'service'), 2)
    """
    require_kind("path_or_catalog_name", path_or_catalog_name, str | os.PathLike, "a path or name")
    return load_file(os.fspath(path_or_catalog_name), options, parameters)


def load_file(
    name: str,
    options: Mapping[str, str],
    settings: Mapping[str, object],
    for_all: Collection[str] = (),
) -> Model:
    """The parameters in `for_all` need no value, even if the file gives them none."""
    return load_content(file_content(name), name, options, settings, for_all)


def file_content(name: str) -> bytes:
    path, catalog = Path(name), catalog_files()
    # Unlike Path's methods, these answer False for a name that no file system could hold.
    is_file = os.path.exists(name) and not os.path.isdir(name)  # noqa: PTH110, PTH112
    if name in catalog and not is_file:
        path = catalog[name]
    elif not os.path.exists(name) and not path.suffix and len(path.parts) <= 1:  # noqa: PTH110
        raise InputError(
            unknown_name("file or catalog model", name, [*_files_called(name), *catalog])
        )
    return read_bytes(path, limits.FILE_BYTES)


def _files_called(stem: str) -> list[str]:
    """What the user may have meant, having left off the extension."""
    return sorted(filter(os.path.isfile, (f"{stem}.{kind}" for kind in ("toml", "csv", "pnml"))))


def load_content(
    content: bytes,
    name: str,
    options: Mapping[str, str],
    settings: Mapping[str, object],
    for_all: Collection[str] = (),
) -> Model:
    return ModelSource(content, name, options, for_all).read(settings)


def load_sharing(
    read: Callable[[Mapping[str, object]], Model],
    common: Mapping[str, object],
    own: Mapping[str, object],
) -> Model:
    """Of the `common` settings, a model takes those of the parameters that it has."""
    common, own = ({composed(n): value for n, value in given.items()} for given in (common, own))
    try:
        model = read(own)
    except MissingValuesError as error:
        needed = {name: value for name, value in common.items() if name in error.names}
        model = read({**needed, **own})
    names = settable(model)
    rest = {n: value for n, value in common.items() if n in names and n not in own}
    return model.with_parameters(**rest)


def settable(model: Model) -> list[str]:
    """The names that `with_parameters` takes."""
    sizes = size_names(model.source) if isinstance(model, NetworkModel) else ()
    return [*model.parameters, *sizes]


def current_values(model: Model) -> dict[str, Value]:
    """Of its parameters and, for a network, of sizes such as `cut.capacity`."""
    sizes = size_values(model.network) if isinstance(model, NetworkModel) else {}
    return {**model.parameters, **{n: v for n, v in sizes.items() if n not in model.parameters}}


def settings_from(small: Mapping[str, Value], big: Mapping[str, object]) -> dict[str, object]:
    """BIG's settings, in which a name such as the k of "k+1" stands for its value in `small`."""
    scope = {name: constant(value) for name, value in small.items()}
    return {
        name: Field(composed(given), Place("big") / name).constant(scope, unlimited=True)
        if isinstance(given, str)
        else given
        for name, given in big.items()
    }


def loads(
    text: str, options: Mapping[str, str] = immutabledict(), /, **parameters: object
) -> Model:
    """Read a model from the text of a file.

    Parameters
    ----------
    text
        The content of a file, in any format that `load` reads.
    options, **parameters
        As for `load`.

    Returns
    -------
    Model
        The model that the text describes.

    Raises
    ------
    InputError
        If the text is not a valid model, or an option or parameter is wrong.

    Examples
    --------
    >>> import schemeverify as sv
    >>> model = sv.loads('''
    ... variables.n = { initial = 0, min = 0, max = 2 }
    ... events.arrival = { when = "n < 2", update = { n = "n + 1" } }
    ... events.service = { when = "n > 0", update = { n = "n - 1" } }
    ... ''')
    >>> sv.info(model).states
    3
    """
    require_kind("text", text, str | bytes, "the text of a model file")
    return ModelSource(text, "<text>", options).read(parameters)


def network(
    stations: Mapping[str, Mapping[str, object]],
    classes: Mapping[str, Mapping[str, object]] | None = None,
    *,
    sources: Mapping[str, Mapping[str, object]] | None = None,
    limits: Mapping[str, Mapping[str, object]] | None = None,
    parameters: Mapping[str, object] | None = None,
    assume: Iterable[str] = (),
    title: str = "",
) -> Model:
    """Build a queueing network from dicts that have the keys of a network file.

    Parameters
    ----------
    stations
        The keys of each station, such as `servers` and `capacity`, under its name.
    classes
        The keys of each class of jobs. Without classes, the stations carry `arrivals`, `service`
        and `next` themselves.
    sources, limits
        The file's tables of the same names.
    parameters
        Names that the other values may use, with their values.
    assume
        Conditions that the parameters must meet, such as "k >= 1".
    title
        A line that heads reports.

    Returns
    -------
    Model
        The network.

    Raises
    ------
    InputError
        If a key or a value is wrong. The message names it.

    Examples
    --------
    >>> import schemeverify as sv
    >>> desk = {"arrivals": "exponential(1)", "service": "exponential(2)"}
    >>> desk |= {"capacity": 3, "when_full": "lose"}
    >>> sv.info(sv.network({"desk": desk})).states
    4
    """
    require_kind("assume", assume, Iterable, "a list of conditions")
    claims = assume if isinstance(assume, str) else list(assume)
    optional = {"title": title, "assume": claims, "parameters": parameters, "classes": classes}
    optional |= {"sources": sources, "limits": limits}
    given = {key: part for key, part in optional.items() if part}
    return read_model(python_document({**given, "stations": stations}, "network"), {})


def read_model(document: Field, settings: Mapping[str, object]) -> Model:
    return ModelSource(document, document.place.file).read(settings)


@dataclass(frozen=True, eq=False)
class _Reader:
    """Makes the model at any parameter values. It keeps the translator, so as to parse once."""

    source: ModelSource
    translator: Translator

    def __call__(self, settings: Mapping[str, object]) -> Model:
        return _translated(self, settings)


def _translated(reader: _Reader, settings: Mapping[str, object]) -> Model:
    translator = reader.translator
    translation = translator(settings, ())
    sizes = sizes_among(translation.document, settings)
    document = with_sizes(translation.document, sizes)
    settings = {name: value for name, value in settings.items() if composed(name) not in sizes}
    header = read_header(document, settings)
    form = _form(document)
    origin = read_origin(document, header)
    origin = replace(
        origin,
        warnings=origin.warnings + translation.warnings,
        caveats=translation.warnings,
        reread=reader,
        mapping=translation.mapping,
        options=immutabledict(reader.source.options),
        sizes=immutabledict(sizes),
    )
    if form == "transitions":
        return read_table(document, header, origin)
    origin = replace(origin, reopen=partial(_reopen, translator, sizes))
    if form == "stations":
        return NetworkModel(origin, document, compile_network(document, header))
    return RulesModel(origin, read_rules(document, header), document.value)


def _reopen(
    translator: Translator,
    sizes: Mapping[str, Value],
    settings: Mapping[str, object],
    names: Sequence[str],
) -> Rules:
    document = with_sizes(translator(settings, names).document, sizes)
    header = read_header(document, settings, names)
    if "stations" in document:
        return compile_network(document, header).rules
    return read_rules(document, header)


def _form(document: Field) -> str:
    forms = [key for key in _FORMS if key in document]
    if len(forms) > 1:
        raise document[forms[1]].error(f"a model has either {' or '.join(forms)}, not both")
    if not forms:
        document.table(dict.fromkeys(key for keys in _FORMS.values() for key in keys))
        raise document.error(
            "a model needs events, transitions or stations at the top level; "
            "'schemeverify catalog loss-queue' prints one to start from"
        )
    return forms[0]
