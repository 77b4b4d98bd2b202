"""What calls return."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message

from lacuna._arrays import Array, Numbers, Unpacker, to_numpy
from lacuna._plot import draw
from lacuna.v1 import certify_pb2, recover_pb2


class Report(Mapping[str, Any]):
    """A message of the API, read by attribute or by key. The keys are those of `lacuna --json`.

    Terminations and verdicts are words such as "converged" and "proven", times are seconds, lists
    of numbers are arrays, and what does not apply is None. The attribute for `lambda` is `lambda_`.
    """

    __slots__ = ("_message", "_replaced")

    def __init__(self, message: Message, **replaced: Any) -> None:
        self._message, self._replaced = message, replaced

    def __getitem__(self, key: str) -> Any:
        if key in self._replaced:
            return self._replaced[key]
        about = self._message.DESCRIPTOR.fields_by_name[key]
        if about.has_presence and not self._message.HasField(key):
            return None
        value = getattr(self._message, key)
        if about.enum_type:
            names = about.enum_type.values_by_number
            prefix = names[0].name.removesuffix("UNSPECIFIED")
            return names.get(value, names[0]).name.removeprefix(prefix).lower()
        if isinstance(value, Duration):
            return value.seconds + value.nanos / 1e9
        if about.message_type:
            return Report(value) if isinstance(value, Message) else [*map(Report, value)]
        if isinstance(value, str | int | float):
            return value
        if about.type == about.TYPE_STRING:
            return list(value)
        return np.array(value, float if about.type == about.TYPE_DOUBLE else int)

    def __getattr__(self, name: str) -> Any:
        key = name.removesuffix("_")
        if name.startswith("_"):  # As when unpickling, before there is a message.
            raise AttributeError(name)
        if key not in self:
            raise AttributeError(f"there is no {name!r} in this report, only: {', '.join(self)}")
        return self[key]

    def __contains__(self, key: object) -> bool:
        return key in self._message.DESCRIPTOR.fields_by_name

    def __iter__(self) -> Iterator[str]:
        return (about.name for about in self._message.DESCRIPTOR.fields)

    def __len__(self) -> int:
        return len(self._message.DESCRIPTOR.fields)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Report) and self._message == other._message

    def __dir__(self) -> list[str]:
        return [*self]

    def __repr__(self) -> str:
        shown = (f"{key}={value!r}" for key, value in self.items() if value is not None)
        return f"Report({', '.join(shown)})"


@dataclass(eq=False, repr=False, slots=True)
class Recovery:
    """An answer, and how good it is. Arrays that `outputs` left out are empty."""

    report: Report
    signal: Array
    dual: Array
    analysis_dual: Array
    coefficients: Array
    components: Array
    support: Array
    """The flat positions of the coefficients that are not zero. With priors, tv or shift-invariant
    wavelets they are the signal's own, unless `outputs` asks for the sparse coefficients."""
    support_values: Array
    """The coefficients there."""
    solution: Report | None = None
    """With `certify`: whether the answer is the only minimiser, in `solution.verdict`."""
    names: Sequence[Any] | None = None
    """The names of the columns, if the matrix was a table."""

    def __repr__(self) -> str:
        report = self.report
        parts = [report.termination, f"signal of shape {self.signal.shape}"]
        parts += [f"{report.support_size} non-zero", f"residual {report.residual_norm:.3g}"]
        if report.lambda_:
            parts.append(f"lambda {report.lambda_:.3g}")
        if report.relative_gap is not None:
            parts.append(f"gap {report.relative_gap:.1e}")
        largest = sorted(self.named.items(), key=lambda item: -abs(item[1]))
        shown = [f"{name}={value:.4g}" for name, value in largest[:5]] + ["..."] * (
            len(largest) > 5
        )
        return f"Recovery({', '.join(parts)}{'; ' * bool(shown)}{', '.join(shown)})"

    @property
    def named(self) -> dict[Any, complex]:
        """For one signal and a table, the entries that are not zero, by their columns' names."""
        if self.names is None or self.signal.shape != (len(self.names),):
            return {}
        return {self.names[j]: self.signal[j].item() for j in np.flatnonzero(self.signal).tolist()}

    def plot(self, truth: Numbers | None = None) -> Any:
        """Draws the signal beside any `truth`, and the choice of a penalty. Returns the Figure.

        It needs matplotlib.
        """
        given = None if truth is None else to_numpy(truth, "truth").reshape(self.signal.shape)
        return draw(self.signal, given, self.names, self.report)

    @property
    def converged(self) -> bool:
        """Whether the duality gap was proved to be within the tolerance."""
        return bool(self.report.termination == "converged")

    @property
    def intercept(self) -> Any:
        """With `intercept`: a number, or with `joint` an array of one for each signal."""
        values = self.report.intercepts
        if np.iscomplexobj(self.signal) or np.iscomplexobj(self.dual):
            values = values.view(complex)
        return values if len(values) > 1 else values.sum().item()

    def by_prior(self, values: Array) -> list[Array]:
        """Splits `coefficients` or `analysis_dual` into an array for each prior."""
        shapes = [tuple(prior.shape) for prior in self.report.priors]
        if len(shapes) < 2:
            return [values]
        parts = np.split(values, np.cumsum([np.prod(shape) for shape in shapes[:-1]]), axis=-1)
        return [
            part.reshape(*values.shape[:-1], *shape)
            for part, shape in zip(parts, shapes, strict=True)
        ]


_NO_ARRAYS = (np.empty(0),) * 7
_ARRAYS = ("signal", "dual", "analysis_dual", "coefficients", "components")
_USABLE = (recover_pb2.TERMINATION_CONVERGED, recover_pb2.TERMINATION_COMPLETED)


def _read_verdict(sent: certify_pb2.SolutionReport, unpack: Unpacker) -> Report:
    is_abridged = sent.HasField("whole_report")
    whole = unpack(sent.whole_report).tobytes() if is_abridged else sent.SerializeToString()
    return Report(certify_pb2.SolutionReport.FromString(whole))


def read_recovery(
    answer: recover_pb2.RecoverResponse, unpack: Unpacker, names: Sequence[Any] | None
) -> Recovery:
    # A view of the reply would keep all of its bytes alive.
    report = recover_pb2.RecoveryReport()
    report.CopyFrom(answer.report)
    recovery = Recovery(Report(report), *_NO_ARRAYS, None, names)
    for field, part in answer.ListFields():
        if field.name in _ARRAYS:
            setattr(recovery, field.name, unpack(part))
        elif field.name == "sparse_coefficients":
            recovery.support, recovery.support_values = unpack(part.indices), unpack(part.entries)
        elif field.name == "solution":
            recovery.solution = _read_verdict(part, unpack)
    if recovery.signal.size and not answer.HasField("sparse_coefficients"):
        recovery.support = (recovery.signal.ravel() != 0).nonzero()[0]
        recovery.support_values = recovery.signal.take(recovery.support)
    return recovery


def ended_well(recovery: Recovery) -> bool:
    return recovery.report._message.termination in _USABLE


def read_progress(progress: recover_pb2.Progress, unpack: Unpacker) -> Report:
    preview = unpack(progress.preview) if progress.HasField("preview") else None
    return Report(progress, preview=preview)
