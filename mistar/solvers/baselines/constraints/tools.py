"""Tools in CP-SAT."""

import numpy as np

from mistar.solvers.baselines.cpsat_model import ShopModel
from mistar.solvers.baselines.pools import limit_use


def add(shop: ShopModel) -> None:
    model, tools = shop.model, shop.instance.tools
    assert tools is not None
    for tool, copies in enumerate(np.split(tools.free_from, tools.counts.cumsum()[:-1])):
        users = tools.uses[tools.uses[:, 1] == tool, 0].tolist()
        if shop.instance.shortest_durations[users].all():
            limit_use(model, [(shop.spans[each], 1) for each in users], copies.tolist())
            continue
        choices = [[model.new_bool_var("") for _ in copies] for _ in users]
        for own in choices:
            model.add_exactly_one(own)
        for copy, free_from in enumerate(copies.tolist()):
            spans = (
                model.new_optional_interval_var(
                    shop.starts[each], shop.spans[each].size_expr(), shop.ends[each], own[copy], ""
                )
                for each, own in zip(users, choices, strict=True)
            )
            limit_use(model, [(each, 1) for each in spans], [free_from])
