"""Random loss runs, with the totals that spreadsheets put among the claims."""

import random


def loss_run(seed, with_summaries=True):
    """The text, the numbers of its summary rows, and the claims in cents."""
    draw = random.Random(seed)
    columns = draw.choice([["Claim", "Paid"], ["Line", "Claim", "Paid"], ["Claim", "Cause", "Paid"], ["Paid"]])
    is_labelled, is_above = draw.random() < 0.5 and len(columns) > 1, draw.random() < 0.3
    has_subtotals = with_summaries and draw.random() < 0.6
    has_total = with_summaries and (not has_subtotals or draw.random() < 0.6)
    unit = draw.choice([1, 100])  # the amounts are printed to so many cents, and the totals are of unrounded ones
    rows, claims, unrounded = [], [], []

    def add(cents, is_summary, **cells):
        cents = round(cents / unit) * unit
        cells["Paid"] = f"{cents / 100:.2f}" if unit == 1 else str(cents // 100)
        claims.extend([cents] * (not is_summary))
        rows.append((is_summary, ",".join(cells.get(name, "") for name in columns)))

    for line in ["Fire", "Motor", "Marine", "Liability"][: draw.randint(2, 4)]:
        group = [draw.lognormvariate(12, 1) for _ in range(draw.randint(3, 12))]
        unrounded += group
        label = {columns[0]: f"{line} Total" if is_labelled else line * is_above}
        if has_subtotals and is_above:
            add(sum(group), True, **label)
        for cents in group:
            cause = draw.choice(["Glass", "Hail", "Total loss", "Theft", ""])
            add(cents, False, Line=line, Claim=f"C{len(rows):03}", Cause=cause)
        if has_subtotals and not is_above:
            add(sum(group), True, **label)
    if has_total:
        add(sum(unrounded), True, **{columns[0]: "Grand Total" * is_labelled})
        if draw.random() < 0.3:
            rows.insert(0, rows.pop())
        elif not has_subtotals and draw.random() < 0.5:
            add(sum(unrounded) / len(unrounded), True, **{columns[0]: "Average" * is_labelled})
    text = "\n".join([",".join(columns), *(row for _, row in rows)])
    return text, [number for number, (is_summary, _) in enumerate(rows, 2) if is_summary], claims
