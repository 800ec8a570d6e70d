"""Small plants as tables, and ways to save and read them."""

import csv
import re
import shlex
import warnings
from datetime import datetime

import openpyxl

import mistar
from tests.support import INPUTS, contents

START = "2027-03-01"  # a Monday
SAMPLES = [
    {**row, "file": f"{folder}/{row['file']}"}
    for folder in (".", "tables", "due", "plants", "exports")
    for row in csv.DictReader((INPUTS / folder / "expected.csv").read_text("utf-8").splitlines())
]


def keywords(options):
    """Reading options of the command, as those of `mistar.read`."""
    words, found = shlex.split(options), {}
    for name, value in zip(words[::2], words[1::2], strict=True):
        if name in ("--column", "--ignore", "--table"):
            found.setdefault(name[2:], []).append(value)
        elif name != "--objective":
            found[name[2:]] = value
    return found


def advice(message):
    """The options that a message names in full."""
    found = re.findall(r"""--[a-z]+ (?:"[^"]*"|'[^']*'|[^\s,;]+)""", message)
    options = r"--(column|ignore|sheet|format|unit|dates|decimal|encoding|instance) "
    return [each for each in found if re.match(options, each) and not each.endswith(" sets")]


def folder_of(path, **tables):
    """Rows may be parted by " / "."""
    path.mkdir(exist_ok=True)
    for name, text in tables.items():
        (path / f"{name}.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
    return path


def workbook_of(path, formats=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for name, cell, format in formats:
        book[name][cell].number_format = format
    book.save(path)
    return path


def noted(path, **options):
    """A shop, and its notices as one text."""
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        shop = mistar.read(path, **options)
    return shop, "\n".join(str(each.message) for each in notices)


def durations(shop):
    return {" ".join(key): options for key, options in contents(shop)["operations"]}


def open_hours(shop, machine, days=7):
    """Its spans in the first days, like "Mon 08:00-16:00"."""
    calendar = shop.calendars.on(shop.machine_index[machine])
    end = shop.clock.number(datetime.fromordinal(shop.clock.origin.toordinal() + days))
    spans = calendar.pieces(0, int(end * shop.ticks_per_unit))
    moments = ([shop.clock.moment(shop.exact_time(each)) for each in span] for span in spans)
    return ", ".join(f"{first:%a %H:%M}-{last:%H:%M}" for first, last in moments)


def random_plant(draw, layout):
    """Tables as lists of rows, in one of three layouts."""
    machines = ["Saw", "Mill", "Press", "Dreherei Süd"]
    routes = {
        product: [
            (10 * step, {each: draw.randint(5, 90) for each in draw.sample(machines, 1 + step % 2)})
            for step in range(1, draw.randint(4, 5))
        ]
        for product in ("Gear", "Shaft", "Cover")
    }
    routes["Cover"] += [(60, {"Saw": 7}), (70, {"Mill": 9})]  # No machine does everything.
    orders = [
        [f"A{number}", product, draw.randint(2, 40), datetime(2027, 3, draw.randint(13, 28))]
        for number, product in enumerate([*routes, *draw.choices(list(routes), k=2)], start=1)
    ]
    shifts = [["days", "from", "to"], ["Mon-Thu", "06:00", "14:30"], ["Fri", "06:00", "12:00"]]
    if layout == "routings":
        rows = [
            [name, step, *each]
            for name in routes
            for step, own in routes[name]
            for each in own.items()
        ]
        return {
            "orders": [["order", "product", "quantity", "due date"], *orders],
            "routings": [["product", "step", "machine", "minutes per piece"], *rows],
            "shifts": shifts,
        }
    steps = [(order, step, own) for order in orders for step, own in routes[order[1]]]
    if layout == "long":
        rows = [
            [order[0], step, *each, order[3]] for order, step, own in steps for each in own.items()
        ]
        header = ["job", "step", "machine", "duration (min)", "due date"]
        return {"operations": [header, *rows], "shifts": shifts}
    rows = [
        [order[0], step, *(own.get(each, "") for each in machines)] for order, step, own in steps
    ]
    return {
        "operations": [["job", "step", *machines], *rows],
        "orders": [["job", "due date"], *([order[0], order[3]] for order in orders)],
        "shifts": shifts,
    }


def saved(folder, tables, separator=",", encoding="utf-8", dates="%Y-%m-%d"):
    folder.mkdir()
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=separator).writerows(
                [cell.strftime(dates) if isinstance(cell, datetime) else cell for cell in row]
                for row in rows
            )
    return folder
