"""Exact throughputs of small networks with exponential times, from their Markov chains.

Each chain is written from the rules in docs/reference/model.md. A function yields the transitions
out of a state, as the rate, the next state, and the parts that leave the line.
"""

import numpy as np

EMPTY, WORKING, BLOCKED = "empty", "working", "blocked"


def throughput(start, transitions):
    states, moves = {start: 0}, []
    for state in (waiting := [start]):
        for rate, after, parts in transitions(*state):
            if after not in states:
                states[after] = len(states)
                waiting.append(after)
            moves.append((states[state], states[after], rate, parts))
    rates, output = np.zeros((len(states),) * 2), np.zeros(len(states))
    for before, after, rate, parts in moves:
        rates[before, after] += rate
        output[before] += rate * parts
    balance = np.vstack([(rates - np.diag(rates.sum(axis=1))).T, np.ones(len(states))])
    return np.linalg.lstsq(balance, np.eye(len(states) + 1)[-1], rcond=None)[0] @ output


def split(feed, rates, slots, shares=None):
    """One station feeds two that both end the line: by these shares, or else by room.

    A state has the parts in each lane, and the lanes for which the first station is blocked.
    """

    def plus(counts, lane, change):
        return tuple(count + change * (n == lane) for n, count in enumerate(counts))

    def transitions(counts, awaited):
        with_room = [lane for lane in (0, 1) if counts[lane] <= slots[lane]]
        if not awaited:
            choices = [((0,), shares[0]), ((1,), shares[1])] if shares else [((0, 1), 1)]
            for lanes, chance in choices:
                # The fewest parts in the buffer, and then an empty machine: so the fewest in all.
                lane = min(set(lanes) & set(with_room), key=lambda n: (counts[n], n), default=None)
                after = (counts, lanes) if lane is None else (plus(counts, lane, 1), ())
                yield feed * chance, after, 0
        for lane in (lane for lane in (0, 1) if counts[lane]):
            after = (counts, ()) if lane in awaited else (plus(counts, lane, -1), awaited)
            yield rates[lane], after, 1

    return throughput(((0, 0), ()), transitions)


def loop(first, second, back, slots, return_slots):
    """The second of two stations sends a share of its parts back to the first.

    A state has the parts that the first has finished and the second has not passed on, the parts
    on the return, and whether the second is blocked by it.
    """
    most = slots + 2  # the first is then blocked

    def transitions(ahead, returned, is_blocked):
        def first_loads(ahead, returned):
            if is_blocked:  # its part takes the slot that has come free
                return passed_on(ahead, returned)
            return ahead, max(returned - 1, 0), False

        def passed_on(ahead, returned):
            return ahead - 1, max(returned - (ahead == most), 0), False

        if ahead < most:
            full = ahead + 1 == most
            yield (
                first,
                (most, returned, is_blocked) if full else first_loads(ahead + 1, returned),
                0,
            )
        if ahead and not is_blocked:
            yield second * (1 - back), passed_on(ahead, returned), 1
            has_room = returned < return_slots
            after = passed_on(ahead, returned + 1) if has_room else (ahead, returned, True)
            yield second * back, after, 0

    return throughput((0, 0, False), transitions)


def shared_operator(rates, slots):
    """Two operators attend the processing at three stations in series.

    A state has each station's state, each buffer's level, and the calls in their order, of which
    the first two are being served.
    """

    def transitions(states, levels, calls):
        for station in calls[:2]:
            now, level = list(states), list(levels)
            queue = [call for call in calls if call != station]
            now[station] = BLOCKED
            for giver in range(station, -1, -1):  # each part that moves on makes room for another
                if now[giver] != BLOCKED:
                    break
                if giver < 2 and now[giver + 1] == EMPTY:
                    now[giver + 1] = WORKING
                    queue.append(giver + 1)
                elif giver < 2 and level[giver] < slots[giver]:
                    level[giver] += 1
                elif giver < 2:
                    break
                now[giver] = EMPTY
                if not giver or level[giver - 1]:
                    now[giver] = WORKING
                    queue.append(giver)
                    level[giver - 1] -= bool(giver)
            yield rates[station], (tuple(now), tuple(level), tuple(queue)), station == 2

    return throughput(((WORKING, EMPTY, EMPTY), (0, 0), (0,)), transitions)
