"""The keywords of the calls. Editors show the string under each, and so does `help`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Literal, TypedDict

from lacuna._arrays import Numbers
from lacuna._priors import Priors


class ModelOptions(TypedDict, total=False):
    basis: str
    """Where the signal is sparse: "identity" (the default), "fourier", "dct", "hadamard", "haar",
    "db2" to "db10" or "tv". "identity+dct" is a union."""
    levels: int | None
    """The depth of a wavelet basis."""
    real: bool
    """The signal is real, even if the operator or the data is complex."""


class RecoverOptions(ModelOptions, total=False):
    shift_invariant: bool
    """Use the undecimated wavelet transform."""
    prior: Priors | None
    """In place of `basis`: "l1", "tv", "wavelet", "low-rank", a basis, a Prior, or a list of
    those."""
    lower: Numbers | None
    """The signal is real and at least this: a number, or one for each entry."""
    upper: Numbers | None
    """The signal is real and at most this."""
    sample_weights: Numbers | None
    """One for each measurement, on its squared residual; 0 drops it."""
    start: Numbers | None
    """A signal to start from."""
    weights: Numbers | None
    """One for each coefficient: 0 leaves it free, and inf holds it at zero."""
    nonnegative: bool
    """The coefficients are real and not negative."""
    joint: bool
    """The rows of the measurements are of signals that share one support."""
    epsilon: float | None
    """Fit within this bound on the norm of Ax - y. With no fit named, it is exact."""
    noise_sigma: float | None
    """Fit within the radius that this noise on each measurement gives."""
    lambda_: float | Literal["auto"] | None
    """The penalty on the prior, beside half the squared residual. 0 is least squares, and "auto"
    chooses by cross-validation."""
    lambdas: int | Numbers | None
    """Penalties, or how many to take: those of a path, or those that "auto" chooses from."""
    folds: Numbers | None
    """For "auto", a label for each measurement. Each label is held out in turn, and a negative one
    never."""
    fold_seed: int
    """Deals the measurements into folds."""
    one_standard_error: bool
    """Take the largest penalty within one standard error of the best."""
    intercept: bool
    """Add a free constant to every prediction."""
    standardize: bool
    """Penalise as if each column had a standard deviation of 1."""
    ridge: float
    """Add this times half the squared norm of the answer, as the elastic net does."""
    groups: Numbers | None
    """A label for each coefficient. A group enters or leaves as a whole."""
    sparsity: int | None
    """Fit with at most this many terms."""
    support: Numbers | None
    """Fit by least squares on the coefficients at these flat positions."""
    method: str
    """For `sparsity`: "auto" (the default), "omp", "cosamp", "htp", "prony" or "exhaustive"."""
    raw_correlations: bool
    """"omp" does not allow for the norms of the columns, as in scikit-learn."""
    reweight: int
    """Further rounds of reweighted l1."""
    debias: bool
    """End with least squares on the answer's support."""
    tolerance: float | None
    """The relative gap to prove. The default is 1e-6; 1e-4 in a wavelet or tv basis; and 1e-3 with
    priors other than l1."""
    time_limit: float | None
    """After so many seconds, return the best answer so far."""
    max_iterations: int | None
    """Likewise after so many iterations. The default is 100000."""
    truth: Numbers | None
    """The true signal, to report errors against."""
    outputs: Sequence[str]
    """The arrays to return, of "signal", "dual", "coefficients", "sparse_coefficients" and
    "components". The default is the first two."""
    certify: bool
    """Try to prove that the answer is the only minimiser; see its `solution`."""


class CertifyOptions(ModelOptions, total=False):
    sparsity: int | None
    """Is every signal with so many terms recovered? By default, the most that can be proved."""
    properties: Sequence[str]
    """What to spend time on: any of "coherence", "spark", "rip" and "nsp"."""
    normalize: bool
    """Scale the columns to unit norm first."""
    time_limit: float | None
    """After so many seconds, report the bounds so far. The default is 10."""
    solution: Numbers | None
    """A signal from any solver: is it the only minimiser?"""
    coefficients: Numbers | None
    """In place of `solution`, its coefficients in the basis."""
    measurements: Numbers | None
    """What the solution must fit."""
    epsilon: float | None
    """The noise radius that it was found with."""
    lambda_: float | None
    """The penalty that it was found with."""
    weights: Numbers | None
    """The positive weights of its l1 norm."""
    nonnegative: bool
    """It was found among non-negative coefficients."""
    dual: Numbers | None
    """The dual vector that came with it, as a start for the proof."""
    support_threshold: float | None
    """Entries up to this share of the largest count as zero."""
    golfing: bool
    """Build the certificate by the golfing scheme."""
    golfing_seed: int
    """Fixes how that scheme deals the rows."""


class PlanOptions(ModelOptions, total=False):
    length: int | None
    """The entries of the signal, or of each point."""
    sparsity: int | None
    """How many measurements do so many non-zeros need?"""
    rows: int | None
    """How many non-zeros do so many measurements carry?"""
    signal: Numbers | None
    """How sparse is this signal, and what does that need?"""
    error: float | None
    """The relative error to allow it. The default is 0.05."""
    points: int | None
    """How many dimensions do so many points need?"""
    distortion: float | None
    """The relative change to allow their squared distances."""
    kind: Literal["real", "nonnegative", "complex"] | None
    """What is known of the signal."""
    probability: float | None
    """The chance of success. The default is 0.99."""
    basis_coherence: float | None
    """As `certify` gives it, for the proved counts of random samples."""


class SimulateOptions(PlanOptions, total=False):
    operator: str | None
    """The kind of random operator to measure with."""
    at: Iterable[int] | None
    """The counts of measurements to try."""
    trials: int | None
    """The recoveries at each count."""
    seed: int
    """Fixes the signals and the operators."""
    time_limit: float | None
    """After so many seconds, report the counts so far."""


class PatternOptions(TypedDict, total=False):
    count: int | None
    """The points, lines, spokes or arms in each frame."""
    acceleration: float | None
    """In place of `count`: so many times fewer than full sampling."""
    seed: int
    """Fixes the pattern for good."""
    centered: bool
    """Frequency zero is in the middle of the grid."""
    full_center: int | None
    """The side of the fully sampled centre."""
    decay: int | None
    """The density falls by this power of the frequency."""
    frames: int | None
    """Adds a leading axis, with a different pattern in each frame."""
    points: int | None
    """The samples on each spoke or arm."""
    golden: bool
    """Successive spokes are a golden angle apart."""
    turns: float | None
    """The turns of each arm of a spiral."""
