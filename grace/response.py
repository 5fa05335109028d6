"""From the response as it was given, with its labels or its status, to a family."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..common.dataset import Dataset
from ..common.errors import InputError
from ..common.loading.regression import Regression
from ..common.matrices.covariates import aligned, annotations
from ..common.matrices.scaling import require_samples
from ..common.messages import count, note, quoted
from ..common.reading.formats.frames import as_texts
from ..common.reading.formats.table import to_number
from ..common.reading.side_files.responses import (
    parse_labels,
    parse_status,
    survival_columns,
    warn_of_coding,
)
from ..common.results.profiles import Profiles, take_profiles
from .families import Binomial, Cox, Family, Gaussian
from .options import Options


class Response(NamedTuple):
    matched: Regression
    family: Family
    facts: dict[str, Any]  # for `selected`: the class that is 1, or the number of events

    def profiles(self, genes: pd.Index) -> Profiles:
        """With the response as it was fitted, in which the positive class is 1."""
        family, (dataset, responses) = self.family, self.matched
        if isinstance(family, Cox):
            return take_profiles(dataset, genes, responses.values, censored=family.event == 0)
        assert isinstance(family, Binomial | Gaussian)
        values = family.positive if isinstance(family, Binomial) else family.values
        return take_profiles(dataset, genes, pd.DataFrame({self.matched.response.name: values}))

    def for_checks(self) -> Regression:
        """For the checks of a study: ranked residuals stand in for skewed, censored times."""
        if not isinstance(self.family, Cox):
            return self.matched
        responses, status = self.matched.responses, self.family.event
        martingale = self.family.expand(np.zeros(status.size)).residual
        values = responses.values.assign(**{str(self.matched.response.name): martingale}).rank()
        return self.matched._replace(responses=replace(responses, values=values))


def take_apart(response: Any, event: Any, options: Options) -> tuple[Any, Any, dict[str, Any]]:
    """A response as numbers, its status if it came with one, and what its labels were."""
    if isinstance(response, pd.DataFrame) and isinstance(event, str | None):
        table = response.rename(columns=str)
        columns = {str(name): as_texts(cells.astype(object)) for name, cells in table.items()}
        if found := survival_columns(columns, "The response", event or options.family == "cox", ()):
            response, event = table[found[0]], table[found[1]]
    response, labels = _as_numbers(response)
    return response, event, labels


def as_response(
    matched: Regression, event: str | ArrayLike | None, labels: dict[str, Any], options: Options
) -> Response:
    require_samples(matched.response)
    if options.family == "cox":
        return _survival(matched, event)
    return _classes_or_numbers(matched, labels or dict(matched.responses.decisions), options)


def _as_numbers(response: Any) -> tuple[Any, dict[str, Any]]:
    """A response of words as numbers, and what ``parse_labels`` says of them."""
    cells = None
    if isinstance(response, pd.DataFrame) and response.shape[1] == 1:
        cells = response.iloc[:, 0]
    elif isinstance(response, pd.Series | pd.Categorical | list | tuple | np.ndarray):
        cells = pd.Series(response) if np.ndim(np.asarray(response, object)) == 1 else None
    if cells is None or cells.dtype.kind not in "Ob":
        return response, {}
    name = "y" if cells.name is None else str(cells.name)
    texts, samples = as_texts(cells.astype(object)), cells.index.map(str).tolist()
    values, labels = parse_labels(texts, samples, f"The response '{name}'", name)
    return pd.Series(values, cells.index, name=name), labels


def _classes_or_numbers(matched: Regression, labels: dict[str, Any], options: Options) -> Response:
    name, values = matched.response.name, matched.response.to_numpy()
    distinct, binomial = np.unique(values), options.family == "binomial"
    classes = labels.get("classes") or as_texts(distinct)
    if not binomial and options.positive is None:
        warn_of_coding(str(name), labels)
        if distinct.size == 2:
            note(f"The response '{name}' has two values; --family binomial models their odds.")
        facts = {"positive": classes[1]} if distinct.tolist() == [0, 1] else {}
        return Response(matched, Gaussian(values), facts)

    if distinct.size != 2:
        subject = f"{'--family binomial' if binomial else '--positive'} needs two classes, but"
        if distinct.size == 1:
            raise InputError(f"{subject} all samples are in one class of '{name}'. Add the other.")
        raise InputError(
            f"{subject} the response '{name}' has {distinct.size:,} values: "
            f"{quoted(as_texts(distinct))}. Merge some, or keep two with --drop."
        )
    place = 1 if options.positive is None else _place_of(options.positive, classes, str(name))
    positive = (values == distinct[place]).astype(float)
    family = Binomial(positive) if binomial else Gaussian(positive)
    return Response(matched, family, {"positive": classes[place]})


def _place_of(positive: str, classes: list[str], name: str) -> int:
    for same in (str, str.lower, to_number):
        places = [at for at, label in enumerate(classes) if same(label) == same(positive)]
        if len(places) == 1 and same(positive) is not None:
            return places[0]
    raise InputError(
        f"--positive is '{positive}', but the classes of '{name}' are {quoted(classes)}. "
        "Give one of them."
    )


def _survival(matched: Regression, event: str | ArrayLike | None) -> Response:
    time, status = matched.response, _status(matched.predictors, matched.responses, event)
    if (time < 0).any():
        raise InputError(
            f"The time '{time.name}' is negative for {quoted(time.index[time < 0])}, down to "
            f"{time.min():g}. Give the time from the start of follow-up, or use --drop."
        )
    if isinstance(event, str) and event == time.name:
        raise InputError(f"'{time.name}' is both --response and --event. The response is the time.")
    subject = f"The status '{status.name}'"
    events = parse_status(as_texts(status.astype(object)), time.index.tolist(), subject)
    family = Cox(time.to_numpy(), events)
    if lack := family.deficiency():
        raise InputError(
            f"{subject} leaves nothing to fit: in {count(len(time), 'sample')} there are {lack}. "
            "Check the times, and that 1 marks an event and 0 a censored time."
        )
    return Response(matched, family, {"event": str(status.name), "events": int(family.event.sum())})


def _status(predictors: Dataset, responses: Dataset, event: Any) -> pd.Series:
    if event is None:
        event = responses.decisions.get("event")
    if event is None:
        raise InputError(
            "--family cox needs each sample's status. Name its column with --event, or give a "
            "response file with just a time and a status."
        )
    if not isinstance(event, str):
        cells = pd.Series(event)
        table = cells.to_frame("event" if cells.name is None else cells.name)
        return aligned(table, predictors, "events").iloc[:, 0]
    source = responses if event in responses.samples else predictors
    return annotations(source.samples, [event], "--event")[event]
