"""A plant and its runs, as the page shows them."""

import time
from typing import Any

from mistar.advice.edits import Edit, Now, from_plain
from mistar.app.bodies import RunState
from mistar.app.office import Office
from mistar.app.runner import Run
from mistar.app.store import Row
from mistar.solvers.options import DEFAULT_TIME_LIMIT

_MOST_STEPS = 30


def run_state(office: Office, id: int) -> RunState:
    live = office.runner.runs.get(id)
    row = office.store.get("runs", id)
    if row["state"] == "queued" and live:
        return _live_state(live)
    return RunState(
        **{key: row[key] for key in ("id", "scenario", "state", "summary")},
        cost=row["summary"] and row["summary"]["cost"],
        detail=row["error"],
        is_mending="pin" in row["options"],
    )


def _live_state(run: Run) -> RunState:
    usual = None if "iterations" in run.options else DEFAULT_TIME_LIMIT
    return RunState(
        id=run.id,
        scenario=run.scenario,
        state="running" if run.is_running else "queued",
        cost=run.news.get("cost"),
        seconds=run.news.get("seconds"),
        time_limit=run.options.get("time_limit", usual),
        detail=run.news.get("trouble"),
        charts=run.num_charts,
        is_mending="pin" in run.options,
    )


def plant_state(office: Office, id: int) -> dict[str, Any]:
    store, live = office.store, office.runner.of_plant(id)
    with store.writing():
        plant = store.get("plants", id)
        upload, published = store.get("uploads", plant["upload"]), office.history.published(id)
        last = store.latest("runs", id)
        return {
            **{key: plant[key] for key in ("id", "name", "version")},
            "upload": upload["id"],
            "reading": upload["reading"],
            "uploads": [
                {**each, "files": [name for name, _ in each["files"]]}
                for each in store.of_plant("uploads", id, "id, files, created")
            ],
            "published": published and published["run"],
            "scenarios": [
                _scenario(office, each, upload, published)
                for each in store.of_plant("scenarios", id)
            ],
            "runs": [_live_state(each) for each in live],
            "last_run": last and run_state(office, last["id"]),
            "learning": _learning(office, id),
            "is_compiling": is_compiling(office),
        }


def is_compiling(office: Office) -> bool:
    is_starting = any(
        each.is_running and not each.news for each in list(office.runner.runs.values())
    )
    is_waiting = is_starting and office.compiler.is_compiling  # for the same kernel
    return office.solver.is_compiling or office.desk.is_compiling or is_waiting


def _scenario(office: Office, row: Row, upload: Row, published: Row | None) -> dict[str, Any]:
    store, steps = office.store, [head := office.store.get("steps", row["head"])]
    while steps[-1]["parent"] and len(steps) < _MOST_STEPS:
        steps.append(store.get("steps", steps[-1]["parent"]))
    run = head["run"] and store.get("runs", head["run"])
    edits, planned = from_plain(head["edits"]), office.history.planned_edits(head)
    is_new_data = run and any(run["source"][key] != upload[key] for key in ("files", "answers"))
    earlier = next((each["run"] for each in steps if each["run"] != head["run"]), None)

    def shown(edit: Edit) -> dict[str, Any]:
        return {**vars(edit), "words": str(edit), "is_planned": edit in planned}

    return {
        **{key: row[key] for key in ("id", "name")},
        "run": head["run"],
        "earlier_run": earlier,
        "summary": run and run["summary"],
        "edits": list(map(shown, edits)),
        "now": next((vars(each) for each in edits if isinstance(each, Now)), None),
        "has_new_data": bool(is_new_data),
        "is_pending": bool(run and (is_new_data or set(edits) != set(planned))),
        "is_published": bool(published and all(head[key] == published[key] for key in _SHOWN)),
        "undo": head["label"] if head["parent"] else None,
        "redo": store.get("steps", row["redo"][-1])["label"] if row["redo"] else None,
        "history": [{key: each[key] for key in ("label", "created", "run")} for each in steps],
    }


_SHOWN = ("run", "edits")


def _learning(office: Office, plant: int) -> dict[str, Any] | None:
    learner, rows = office.learner, office.store.of_plant("learnings", plant)
    if not rows:
        return None
    return {
        **{key: rows[-1][key] for key in ("state", "words")},
        "is_used": any(each["weights"] for each in rows),
        "seconds": round(time.monotonic() - learner.began) if learner.plant == plant else None,
        "time_limit": learner.time_limit,
    }
