"""Exact values for claims in whole numbers and no diffusion, by routes that share nothing with the solvers."""

import mpmath as mp
import numpy as np
from scipy import stats


class WholeClaims:
    """`chances[k]` is the probability of the claim k. The claim rate is 1. Use W inside `mp.workdps`."""

    def __init__(self, chances, premium):
        self.chances, self.premium = chances, premium

    def W(self, x, q, slope=False):
        """A finite sum over the number of claims and their total."""
        premium, x = mp.mpf(self.premium), mp.mpf(x)
        growth, result, sums = (1 + mp.mpf(q)) / premium, 0, {0: mp.mpf(1)}
        for count in range(int(x) + 1):
            for amount, chance in sums.items():
                left = x - amount
                power = growth * left**count + (count and count * left ** (count - 1)) if slope else left**count
                result += (-1 / premium) ** count / mp.factorial(count) * chance * power * mp.exp(growth * left)
            later = {}
            for amount, chance in sums.items():
                for claim, share in self.chances.items():
                    if amount + claim <= x:
                        later[amount + claim] = later.get(amount + claim, 0) + chance * mp.mpf(str(share))
            sums = later
        return result / premium

    def ruin_probability(self, x):
        mean = sum(claim * mp.mpf(str(share)) for claim, share in self.chances.items())
        return 1 - (mp.mpf(self.premium) - mean) * self.W(x, 0)

    def ruin_by(self, x, horizon):
        """Follows the law of the claims' total from each whole value of x + premium t to the next."""
        claim = np.bincount(list(self.chances), list(self.chances.values()))
        alive, now, most, ruined = np.ones(1), 0.0, int(x), 0.0
        while now < horizon:
            later = min((most + 1 - x) / self.premium, horizon)
            term, total = alive, np.zeros(len(alive) + 30 * len(claim))
            for weight in stats.poisson.pmf(np.arange(30), later - now):
                total[: len(term)] += weight * term
                term = np.convolve(term, claim)
            alive, ruined, now, most = total[: most + 1], ruined + total[most + 1 :].sum(), later, most + 1
        return ruined
