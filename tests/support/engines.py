"""Runs the engines' work to its end, without a scheduler."""


def result_of(task):
    while True:
        try:
            next(task)
        except StopIteration as end:
            return end.value


def finish(simulation, parts):
    while not simulation.advance(parts):
        pass
    return simulation.totals()


def finish_at(simulation, time):
    while not simulation.advance_to(time):
        pass
    return simulation.totals()
