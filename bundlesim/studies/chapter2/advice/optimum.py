"""The chapter's own question: which offer brings the large order more cheaply?"""

from bundlesim.contract.advice import Candidate, ChapterOptimum, LongTable, Section
from bundlesim.studies.chapter2.advice.figures import (
    Row,
    composition_map,
    compositions_table,
    ratio_of,
    terms_table,
)
from bundlesim.studies.chapter2.advice.offers import (
    OVER_THE_CAP,
    TradeOffer,
    TradeOffers,
    offers_from,
)
from bundlesim.studies.chapter2.advice.plans import ChannelProblem, TradePlan, list_price
from bundlesim.studies.chapter2.run.options import ROLES, TradeSolveOptions

COMPARED_BUNDLES = 4
BEST_BUNDLE_KEYS = (
    "target_units",
    "secondary_units",
    "bundle_discount",
    "seller_profit_bundle",
    "buyer_profit_bundle",
)


def optimum_of(problem: ChannelProblem, repriced: TradeOffers) -> ChapterOptimum:
    """Compare the chapter's offers at today's wholesale prices and at the optimal ones."""
    offers = offers_from(problem.instance, problem.settings)
    compositions = offers.compositions
    given: Row = {name: values[0] for name, values in problem.instance.items()}
    open_rows = compositions[compositions["obstacle"] == ""].to_dict("records")
    compared = [given]
    if open_rows and ratio_of(open_rows[0]) != ratio_of(given):
        compared.append(open_rows[0])
    rivals = [offers.individual, *offers.bundles[:COMPARED_BUNDLES]]
    at_break_even = [
        f"The best wholesale price of {name} sits on the retailer's break-even."
        for role, name in zip(ROLES, problem.names, strict=True)
        if repriced.compositions[f"{role}_buyer_profit_regular"][0] == 0
    ]
    return ChapterOptimum(
        at_todays_prices=_without_and_with_an_offer(problem, offers),
        at_new_prices=_without_and_with_an_offer(problem, repriced),
        rivals=lambda: [_offer_candidate(problem, offers, rival).plan for rival in rivals],
        on_bounds=[*bundle_bounds(problem, offers.best, offers), *at_break_even],
        keys={
            "offer": "individual" if offers.best is offers.individual else "bundle",
            "seller_gain_over_regular": offers.best.seller_profit - offers.seller_profit_regular,
            "individual_wholesale_price": given["individual_wholesale_price"],
            "best_bundle": {key: open_rows[0][key] for key in BEST_BUNDLE_KEYS}
            if open_rows
            else None,
        },
        workings=Section(
            notes=_offer_notes(offers, given),
            figures=[composition_map(compositions)],
            tables=[terms_table(compared), compositions_table(compositions)],
        ),
        long_tables={
            "all-compositions": LongTable(compositions.copy, "Every bundle, at today's prices")
        },
    )


def bundle_bounds(problem: ChannelProblem, offer: TradeOffer, offers: TradeOffers) -> list[str]:
    """Return a sentence for each of the user's limits that restricts a bundle."""
    limits = problem.settings.options.solve or TradeSolveOptions()
    sentences = []
    if offer is not offers.individual and limits.max_units in offer.units:
        sentences.append(
            f"The bundle sits on your limit of {limits.max_units} of a product, so a larger one "
            "might earn more."
        )
    if offer is not offers.individual and offers.compositions["obstacle"][0] == OVER_THE_CAP:
        sentences.append(
            f"Your limit on shipments of {problem.names[1]} holds the bundle back, and a larger "
            "one would earn more."
        )
    return sentences


def _without_and_with_an_offer(
    problem: ChannelProblem, offers: TradeOffers
) -> tuple[Candidate, Candidate]:
    return _offer_candidate(problem, offers, None), _offer_candidate(problem, offers, offers.best)


def _offer_candidate(
    problem: ChannelProblem, offers: TradeOffers, offer: TradeOffer | None
) -> Candidate:
    is_repriced = offers.wholesale != problem.today
    if offer is None:
        plan = TradePlan(problem=problem, wholesale=offers.wholesale)
        return Candidate(plan=plan, value=offers.seller_profit_regular, is_repriced=is_repriced)
    price = (1 - offer.discount) * list_price(offers.wholesale, offer.units)
    plan = TradePlan(
        problem=problem, wholesale=offers.wholesale, units=offer.units, offer_price=price
    )
    return Candidate(plan=plan, value=offer.seller_profit, is_repriced=is_repriced)


def _offer_notes(offers: TradeOffers, given: Row) -> list[str]:
    notes = ["At today's prices, no bundle brings the large order more cheaply than a discount."]
    if offers.best is not offers.individual:
        ratio = ":".join(map(str, offers.best.units))
        more = offers.best.seller_profit - offers.individual.seller_profit
        notes = [
            f"At today's prices, a {ratio} bundle at {offers.best.discount:.2%} off brings the "
            f"large order for {more:,.2f} less than a discount on the target alone."
        ]
    if (cost := offers.seller_profit_regular - offers.best.seller_profit) > 0:
        notes.append(f"There the supplier earns {cost:,.2f} less than with no promotion.")
    if given["buyer_profit_individual"] < given["buyer_profit_regular"]:
        notes.append("The retailer earns less with the individual discount than at regular terms.")
    if given["negative_discount"]:
        notes.append(
            "A discount is negative: the retailer would order that much at a higher price."
        )
    return notes
