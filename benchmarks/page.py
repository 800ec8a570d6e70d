"""How quick the page is: python -m benchmarks.page FOLDER_OF_A_PLANT"""

import random
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

from playwright.sync_api import Page, sync_playwright

import mistar
from benchmarks.serving import BROWSER, Server, wait_for
from mistar.evaluation.tables import markdown

CHART = "document.getElementById('chart').chart"
SCROLLING = f"""async (zoom) => {{
  const chart = {CHART};
  chart.zoomBy(0);
  chart.zoomBy(zoom);
  const began = performance.now();
  for (let frame = 0; frame < 120; frame++) {{
    chart.scroller.scrollBy(frame < 60 ? 9 : -9, frame < 60 ? 3 : -3);
    chart.redraw();
    await new Promise(requestAnimationFrame);
  }}
  return 120e3 / (performance.now() - began);
}}"""


def opening(page: Page, link: str) -> float:
    page.goto("about:blank")
    began = time.perf_counter()
    page.goto(link)
    page.wait_for_function(f"() => {CHART}?.width > 0")
    page.evaluate("new Promise(requestAnimationFrame)")
    return time.perf_counter() - began


def dragging(
    page: Page, server: Server, plant: int, draw: random.Random
) -> tuple[float, int] | None:
    """From letting a bar go to the mended chart, and its changes. None if it is refused."""
    operation = draw.randrange(page.evaluate(f"{CHART}.plan.operations.name.length"))
    page.evaluate(f"{CHART}.reveal({operation})")
    box: Any = page.evaluate(f"{CHART}.boxOf({operation})")
    canvas: Any = page.locator("#chart canvas").bounding_box()
    x, y = canvas["x"] + box["x"] + min(box["width"] / 2, 9), canvas["y"] + box["y"] + 12
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(min(x + draw.randint(30, 300), canvas["x"] + canvas["width"] - 20), y, steps=2)
    before, began = server.scenario(plant)["run"], time.perf_counter()
    page.mouse.up()
    page.wait_for_function(f"() => !{CHART}.ghost")
    seconds, scenario = time.perf_counter() - began, server.scenario(plant)
    if scenario["run"] == before:
        return None
    return seconds, server.get(f"/runs/{scenario['run']}/plan.json")["changes"]


def answering(server: Server, plant: int) -> list[float]:
    done = server.scenario(plant)["run"]
    run, seconds = server.post(f"/plants/{plant}/runs", {"time_limit": 60})["id"], []
    wait_for(lambda: server.get(f"/runs/{run}")["charts"])
    for path in [
        "/plants",
        f"/plants/{plant}",
        f"/runs/{run}",
        f"/runs/{run}/chart",
        f"/runs/{done}/plan.json",
    ] * 40:
        began = time.perf_counter()
        server.send("GET", path).raise_for_status()
        seconds.append(time.perf_counter() - began)
        time.sleep(0.02)
    server.post(f"/runs/{run}/stop")
    return seconds


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder, "store")) as server,
        sync_playwright() as playwright,
    ):
        large = mistar.generate("paired", 500, 20, extras=["due", "shifts"])
        mistar.write(large, path := Path(folder, "large.json"))
        plants = server.upload(path), server.upload(*sorted(Path(sys.argv[1]).iterdir()))
        for plant in plants:
            server.planned(plant, time_limit=5)
        wait_for(lambda: not server.get("/status")["is_preparing"])
        browser = playwright.chromium.launch(executable_path=BROWSER)
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        opened = [opening(page, f"{server.link}#/{plants[0]}/plan") for _ in range(5)]
        frames = [page.evaluate(SCROLLING, zoom) for zoom in (1, 3, 30)]
        opening(page, f"{server.link}#/{plants[1]}/plan")
        draw = random.Random(0)
        drags = [each for _ in range(20) if (each := dragging(page, server, plants[1], draw))]
        seconds, changes = zip(*drags, strict=True)
        answers = [1000 * each for each in answering(server, plants[1])]
    rows = [
        (f"Seconds to the chart of {large.num_operations:,} operations", opened, max),
        ("Its frames a second, at three zooms", frames, min),
        (f"Seconds to mend a dragged bar ({len(drags)} of 20 places could work)", seconds, max),
        ("Changes of such a mend", changes, max),
        ("Milliseconds to answer during a search", answers, max),
    ]
    table = [[title, f"{median(own):.3g}", f"{worst(own):.3g}"] for title, own, worst in rows]
    print(markdown([["", "Median", "Worst"], *table]))


if __name__ == "__main__":
    main()
