"""Small plants, and ways to look at their plans."""

import mistar

SAW = """job,operation,machine,duration,due
A,cut,Saw,4,8
A,drill,Drill 1,3,8
A,drill,Drill 2,3,8
B,cut,Saw,2,5
B,drill,Drill 1,2,5
B,drill,Drill 2,2,5
"""
FINNISH = "job,operation,machine,duration,Raja\nK1,1,Saha,2,2027-03-02\nK2,1,Saha,3,2027-03-03\n"
QUICK = {"iterations": 3000, "threads": 1}


def upload(server, text, name="shop.csv", to="/plants", **more):
    files = [("files", each) for each in [(name, text), *more.items()]]
    return server.post(to, files=files)["id"]


def places(server, run):
    rows = server.get(f"/runs/{run}/plan.json")["operations"]
    return {(row["job"], row["operation"]): (row["machine"], row["start"]) for row in rows}


def checked(server, run, folder):
    """The plan's JSON, which the checker has passed against the shop's."""
    for name in ("shop.json", "plan.json"):
        (folder / name).write_bytes(server.send("GET", f"/runs/{run}/{name}").content)
    shop = mistar.read(folder / "shop.json")
    assert mistar.check(shop, mistar.read_schedule(folder / "plan.json", shop)) == []
    return server.get(f"/runs/{run}/plan.json")
