"""The terminal output of `segments`, which needs no solver and is therefore imported separately."""

import json

from bundlesim.baskets.estimate import SegmentEstimate
from bundlesim.cli.terminal import print_line, show_table
from bundlesim.contract.exhibits import Cell, Entry, Table


def show_segments(estimate: SegmentEstimate, as_json: bool) -> None:
    """Print the counts, the similarity, a config fragment and a record of what was read."""
    similarity = estimate.similarity
    baskets = sum(estimate.counts.values())
    if as_json:
        extras = {"shares": estimate.shares, "similarity": similarity, "baskets": baskets}
        names = (
            "similarity_interval",
            "similarity_without_neither",
            "observed",
            "discounted_shares",
        )
        extras |= {name: getattr(estimate, name) for name in names}
        print(json.dumps(vars(estimate) | extras | {"grid": estimate.parameters}, indent=1))
        return
    meanings = ("both", "primary only", "secondary only", "neither")
    rows: list[list[Entry]] = [
        [name, meaning, Cell(count, 0), Cell(100 * count / baskets, 2, "%")]
        for (name, count), meaning in zip(estimate.counts.items(), meanings, strict=True)
    ]
    header = ["Segment", "Bought at the regular price", "Baskets", "Share"]
    show_table(
        Table("Segments", f"{baskets:,} baskets, {estimate.lines:,} lines", header, rows), {}
    )
    print_line()
    print_line(
        f"{estimate.neither:,} of the {estimate.counts['LL']:,} LL baskets hold neither product."
    )
    shares = (f"{share:.0%} of the {role}'s" for role, share in estimate.discounted_shares.items())
    print_line(f"Purchases that were discounted, and so count as L: {' and '.join(shares)}.")
    for sentence in _similarity_notes(estimate):
        print_line(sentence)
    print_line("\nFor a chapter3 or chapter4 config:\n\ngrid:")
    for name, share in estimate.parameters.items():
        print_line(f"  {name}: {share:.9g}")
    print_line(
        "observed:  # chapter3 only. These fix the level of the valuations, not their spread.",
        wrap=False,
    )
    for name, rate in estimate.observed.items():
        print_line(f"  {name}: {100 * rate:.6g}%")
    # As comments, so that all from "grid:" on can be pasted.
    print_line(
        f"\n# Read {estimate.lines:,} lines and left out {sum(estimate.left_out.values()):,}."
    )
    receipt = [f"  {count:,}: {cause}" for cause, count in estimate.left_out.items()]
    receipt.append(
        f"Counted {baskets:,} baskets and left out {sum(estimate.baskets_left_out.values()):,}."
    )
    receipt += [f"  {count:,}: {cause}" for cause, count in estimate.baskets_left_out.items()]
    receipt.append("Columns read:")
    receipt += [f"  {name}: {role}" for name, role in estimate.columns.items()]
    if estimate.unread_columns:
        receipt.append("Columns not read, which may change the counts:")
        receipt += [f"  {name}: {sign}" for name, sign in estimate.unread_columns.items()]
    receipt += [f"{note.capitalize()}." for note in estimate.notes]
    for line in receipt:
        print_line(f"# {' '.join(line.splitlines())}", wrap=False)


def _similarity_notes(estimate: SegmentEstimate) -> list[str]:
    if estimate.similarity is None or estimate.similarity_interval is None:
        return [
            "Similarity (Proposition 7) is undefined: all or none buy the secondary at its price."
        ]
    low, high = estimate.similarity_interval
    verdict = "That covers 1, so these baskets do not show whether the valuations go together."
    if not estimate.has_enough_baskets:
        verdict = "Too few baskets hold the products to say whether the valuations go together."
    elif not low <= 1 <= high:
        verdict = f"The valuations are {'positively' if low > 1 else 'negatively'} correlated."
    lines = [
        f"Similarity (Proposition 7): {estimate.similarity:.4f}, 95% interval {low:.4f} to "
        f"{high:.4f}. {verdict}"
    ]
    if not estimate.neither:
        lines.append(
            "If the file was cut down to baskets with one of the two, that pulls the "
            "similarity down: every basket without one product then has the other. Use all "
            "baskets."
        )
    elif (without := estimate.similarity_without_neither) is not None:
        lines.append(
            f"Without the baskets that hold neither it would be {without:.4f}. Keep them in: "
            "once they are gone, every basket without one product has the other, so any two look "
            "opposed."
        )
    return lines
