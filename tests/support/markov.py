"""Exact throughputs, from Markov chains."""

from itertools import product

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve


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


def exponential_line(rates, slots):
    """The throughput and the WIP of exponential stations in series, blocked after service.

    A state has, for each buffer, the parts that its station has finished and the next has not.
    """
    shape = [size + 3 for size in slots]
    counts = np.indices(shape).reshape(len(shape), -1)
    blocked = np.zeros((len(rates), counts.shape[1]), bool)
    for station in reversed(range(len(slots))):
        blocked[station] = counts[station] + blocked[station + 1] >= slots[station] + 2
    working = ~blocked & np.vstack([np.ones(counts.shape[1], bool), counts > 0])
    strides = [0, *(int(np.prod(shape[n + 1 :])) for n in range(len(shape))), 0]
    station, state = np.nonzero(working)
    after, rate = state + np.diff(strides)[station], np.array(rates, float)[station]
    places = (np.append(after, state), np.append(state, state))
    balance = sparse.coo_array((np.append(rate, -rate), places)).tocsc()
    others = spsolve(balance[1:, 1:], -balance[1:, [0]].toarray().ravel())
    chances = np.append(1, others) / (1 + others.sum())
    return rates[-1] * (chances @ working[-1]), chances @ (counts.sum(axis=0) + working[0])
