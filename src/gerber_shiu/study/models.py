"""The library's model for each case of a law, each made once."""

import dataclasses

from gerber_shiu.inputs.cases import Jumps, Samples, build_jumps, build_process
from gerber_shiu.inputs.records import Case, LawSpec
from gerber_shiu.model import Surplus


class Models:
    """Cases that differ only in x, q or the horizon share a model, and with it what the model has solved."""

    def __init__(self, spec: LawSpec, samples: Samples) -> None:
        self.spec, self.samples = spec, samples
        self.jumps = build_jumps(spec, samples)
        self.standing = self.jumps  # what a model is given by default; in the paper's studies, a fit
        self._made: dict[tuple[str, Jumps], Surplus] = {}

    def of(self, case: Case, claims: Jumps | None = None) -> Surplus:
        """With `claims`, a fit, in place of the law. The premium is still that of the law."""
        key = (dataclasses.replace(case, horizon=0.0).model_key, claims or self.standing)
        if key not in self._made:
            dynamics = build_process(case, self.jumps, self.samples)[1]
            self._made[key] = Surplus(
                key[1], dynamics.claim_rate, dynamics.premium, case.sigma, case.dividends, case.injections
            )
        return self._made[key]
