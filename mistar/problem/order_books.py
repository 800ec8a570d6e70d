"""Random plants that make products to order, with releases, due dates, waits and shifts."""

from datetime import datetime

import numpy as np
from numpy.random import Generator

from mistar.problem.extras import draw, week
from mistar.problem.model import Model

_DAY = 1440
_WEEKS = [
    week(5, (6, 22)),
    week(6, (7, 19)),
    week(5, (6, 12), (13, 20)),
    week(5, (0, 24)),
]
_LOAD = 1.1, 1.6  # of the busiest centre, while orders keep coming


def order_book(random: Generator, num_orders: int, num_machines: int, name: str) -> Model:
    """Centres of one to four machines, of which one or two are short of hours. In minutes."""
    model = Model(name, unit="minutes", origin=datetime(2027, 1, 4))
    machines = [model.add_machine(number + 1) for number in range(num_machines)]
    cuts = np.cumsum(random.integers(1, 5, num_machines))
    centres = np.split(np.arange(num_machines), cuts[cuts < num_machines])
    slowness = 1 + random.choice([0, 0.25]) * random.random(num_machines)
    capacity = np.zeros(len(centres))  # in minutes per day
    for index, centre in enumerate(centres):
        hours = _WEEKS[random.choice(len(_WEEKS), p=[0.55, 0.3, 0.1, 0.05])]
        model.set_calendar([machines[each] for each in centre], **hours)
        capacity[index] = np.diff(hours["open"]).sum() / 7 / slowness[centre].mean() * len(centre)
    routes = [
        [
            (centre, draw(random, 5, 50), random.uniform(0.5, 5), random.random() < 0.2)
            for centre in random.choice(
                len(centres), draw(random, 3, 9), p=capacity / capacity.sum()
            )
        ]
        for _ in range(draw(random, 40, 90))
    ]
    orders = [
        (routes[random.integers(len(routes))], draw(random, 5, 60)) for _ in range(num_orders)
    ]
    work = np.zeros(len(centres))
    for route, quantity in orders:
        for centre, setup, per_piece, _ in route:
            work[centre] += setup + quantity * per_piece
    days = int((work / capacity).max() / random.uniform(*_LOAD))
    for number, (route, quantity) in enumerate(orders, start=1):
        release = draw(random, 0, max(days - 5, 0)) * _DAY
        due, weight = release + draw(random, 3, 10) * _DAY, int(random.choice([1, 2, 4]))
        job = model.add_job(number, release=release, due=due, weight=weight)
        for step, (centre, setup, per_piece, waits) in enumerate(route, start=1):
            minutes = setup + quantity * per_piece
            durations = {
                machines[each]: round(minutes * slowness[each]) for each in centres[centre]
            }
            wait = 60 * draw(random, 1, 4) if waits and step < len(route) else 0
            model.add_operation(job, step, durations, wait=wait)
    return model
