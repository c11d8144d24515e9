"""The ways in which people's tools read a study's table and write it again."""

import csv
import re

import pandas as pd


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def through_pandas(path, random):
    """Ids become numbers, and get a decimal beside a blank. The index is written too, perhaps in another order."""
    for _ in range(random.choice([1, 1, 2])):
        table = pd.read_csv(path)
        table = (
            table.set_axis(random.sample(range(len(table)), len(table))) if random.random() < 0.3 else table
        )
        table.to_csv(path, index=random.random() < 0.7)


def through_r(path, random):
    """`read.csv`, and then `write.csv`, which quotes text and numbers the rows, or readr's `write_csv`."""
    header, *rows = rows_of(path)
    quotes = random.random() < 0.6

    def text(cell):
        return '"{}"'.format(cell.replace('"', '""')) if quotes or re.search('[",]', cell) else cell

    def number(cell):
        plain, power = repr(float(cell)).removesuffix(".0"), f"{float(cell):.0e}"
        return power if float(power) == float(cell) and len(power) < len(plain) else plain

    def column(cells):
        if all(re.fullmatch(r"[-+\d.e]*", cell) for cell in cells):
            return [number(cell) if cell else "NA" for cell in cells]
        return [text(cell) if cell or quotes else "NA" for cell in cells]

    columns = [[text(title), *column([row[at] for row in rows])] for at, title in enumerate(header)]
    columns = [['""', *(f'"{n}"' for n in range(1, len(rows) + 1))]] * quotes + columns
    path.write_text("".join(",".join(line) + "\n" for line in zip(*columns, strict=True)), encoding="utf-8")


def through_excel(path, random):
    """Opened, given the accounting format for money, and saved as CSV UTF-8."""
    header, *rows = rows_of(path)

    def shown(title, cell):
        if re.search("cost|upkeep|budget", title) and re.fullmatch(r"\d+", cell):
            return f" ${int(cell):,}.00 " if int(cell) else " $-   "
        return str(int(cell)) if cell.isdigit() else random.choice([cell, truths.get(cell, cell)])

    truths = {"yes": "TRUE", "no": "FALSE"}
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows([header, *(map(shown, header, row) for row in rows)])


TRIPS = {"pandas": through_pandas, "R": through_r, "Excel": through_excel}
