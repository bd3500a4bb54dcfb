"""Exact throughputs, from Markov chains."""

from itertools import product

import numpy as np


def two_unreliable_stations(slots, mtbf, mttr, failure_clock="operating"):
    """Both of rate 1, with exponential times. A state's count includes a blocked part."""
    states = list(product(range(slots + 3), (True, False), (True, False)))
    number, rates = {state: n for n, state in enumerate(states)}, np.zeros((len(states),) * 2)
    for (count, *up), row in zip(states, rates, strict=True):
        for station, (busy, change) in enumerate([(count < slots + 2, 1), (count > 0, -1)]):
            flipped = number[count, *(is_up != (n == station) for n, is_up in enumerate(up))]
            if not up[station]:
                row[flipped] = 1 / mttr
            elif busy or failure_clock == "time":
                row[flipped] = 1 / mtbf
            if up[station] and busy:
                row[number[count + change, *up]] = 1
    balance = np.vstack([(rates - np.diag(rates.sum(axis=1))).T, np.ones(len(states))])
    shares = np.linalg.lstsq(balance, np.eye(len(states) + 1)[-1], rcond=None)[0]
    return sum(p for p, (count, _, up) in zip(shares, states, strict=True) if count and up)


def two_stations(first, second, slots):
    """The throughput and the WIP of two exponential stations with these rates.

    The parts that the first has finished are an M/M/1 queue with room for slots + 2. The first
    always holds a part, which is one of those only when it is blocked.
    """
    weights = (first / second) ** np.arange(slots + 3)
    chances = weights / weights.sum()
    return second * (1 - chances[0]), np.arange(slots + 3) @ chances + 1 - chances[-1]
