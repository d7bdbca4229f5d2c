"""Every check by its id: what must hold, how grave a failure is, and its remedy.

The criteria are those of Delegated Regulation (EU) 2015/35, Article 19. The law sets no tests: the checks,
their severities and their thresholds are ours.
"""

from dataclasses import dataclass
from typing import Literal

Criterion = Literal["complete", "accurate", "appropriate"]
Severity = Literal["block", "warn"]
Level = Literal["firm", "block", "graded", "warn"]
"""``firm`` blocks and cannot be waived or lowered; ``graded`` warns up to a limit and blocks above it."""


@dataclass(frozen=True)
class Check:
    id: str
    dataset: str
    criterion: Criterion
    level: Level
    rule: str
    remedy: str


_CO: Criterion = "complete"
_AC: Criterion = "accurate"
_AP: Criterion = "appropriate"
_CORRECT = "Correct the rows at source."
_RECONCILE = "Correct the extract or the ledger, or explain the gap as a reconciling item."
_OURS = "This is a fault of Closebook's: please report it."

# fmt: off
_BY_DATASET: dict[str, list[tuple[str, Criterion, Level, str, str]]] = {
    "claims": [
        ("C1", _CO, "firm", "Each file can be read, has rows, and has each required column once.", ""),
        ("C2", _AC, "firm", "Required values are present, and every date and amount has one reading.", ""),
        ("C3", _CO, "block", "The rows and their amount match the extract's control totals.",
         "Extract the file again, or correct [[quality.control_totals]]."),
        ("C4", _AC, "block", "No transaction id is repeated.",
         'Remove the repeats, or leave them out with check = "C4" under [[quality.exclusions]].'),
        ("C5", _AC, "warn", "Without transaction ids, no row repeats another in every column.",
         "Copies raise the paid and the reserve. Make sure that they are instalments or separate claims."),
        ("C6", _AP, "block", "Segments, kinds, statuses and currencies are among those declared.",
         "Correct them, or declare them in claims.kinds, claims.statuses, quality.segments or quality.currencies."),
        ("C7", _AC, "firm", "Every currency has a rate to the reporting currency.", ""),
        ("C8", _AC, "block", "No transaction is booked before its accident.",
         'Correct the dates, or leave the rows out with check = "C8" under [[quality.exclusions]].'),
        ("C9", _AC, "warn", "A claim is reported between its accident and its first transaction, and closed later.",
         _CORRECT),
        ("C10", _AP, "warn", "No transaction is booked after the valuation.",
         "These rows are left out and move no figure, which is normal when an earlier date is closed."),
        ("C11", _CO, "block", "No claim precedes the first origin, unless earlier_origins says what to do with it.",
         'Under [calendar], move first_origin back, or set earlier_origins to "group" or, for claims without case '
         'reserves, "exclude".'),
        ("C12", _AC, "block", "A claim has one accident date and one segment.",
         "Correct the rows, or give different claims different ids."),
        ("C13", _AC, "block", "No date is a placeholder, or too far from the others to be true.",
         "Correct the dates, and leave an optional one empty. Waive the check for dates that are true."),
        ("C14", _AC, "warn", "No day of the year holds an undue share of the accidents.",
         "A default date puts claims in the wrong origin. A single event, or dates rounded to the month, does not."),
        ("C15", _AC, "warn", "No claim has a negative paid to date or a negative case reserve.",
         "They lower the reserve. Check the signs, and look for missing payments."),
        ("C16", _AC, "warn", "Recoveries have the declared sign and do not exceed the claim's payments.",
         "A recovery with the wrong sign counts as a payment. Check the rows, and the sign that is declared."),
        ("C17", _AC, "warn", "A closed claim has no case reserve, and is reopened before it is paid again.",
         "Reserves left on closed claims raise the booked reserve. Have the claims reopened or the reserves released."),
        ("C18", _AC, "warn", "An open claim has a case reserve and has moved lately.",
         "Missing or stale case reserves carry into the booked reserve. Have the claims reviewed."),
        ("C19", _AP, "warn", "The accident lies in the policy period, and the incurred within the limit.",
         "Check the cover of these claims."),
        ("C20", _AC, "warn", "No transaction of the period dwarfs the segment's largest earlier one.",
         "The methods multiply such an amount, mistyped or not. Confirm it with the claims department."),
        ("C21", _CO, "block", "A segment that is usually active has transactions in the valuation month.",
         "The extract may have been taken too early: take it again, or check the valuation date."),
        ("C22", _CO, "warn", "A segment that is usually active has transactions in every earlier month.",
         "Missing payments distort the factors. Look for a missing file or a change of system."),
        ("C23", _CO, "warn", "The quarter's transactions, payments and new claims are near the previous four's.",
         "A backlog or an incomplete extract lowers the reserve, and a catch-up raises it. Find out which it is."),
        ("C24", _CO, "block", "Every declared segment has data.",
         "Add its data, or correct its name under [segments] or in quality.segments."),
        ("C25", _AP, "warn", "All that a declared exclusion names is in the data.",
         "Correct the exclusion, or remove it if the source has been corrected."),
        ("C26", _AC, "block", "No cell that is read from a workbook is in error, or a formula with no stored value.",
         "Correct or recalculate the workbook. If the check is waived, these cells are read as empty."),
        ("C27", _AC, "block", "Amounts behave as they are read: as movements, or as totals to date.",
         "Map the column as what it is, or waive the check if it is read rightly."),
        ("C28", _AC, "block", "No file or sheet repeats the rows of another, and no loss run lists a claim twice.",
         "Remove the copies, or waive the check to count them all."),
        ("C29", _CO, "block", "No table goes on over a sheet that is not read, or ends where its sheet is full.",
         "Name every sheet of the table in sheet, or export it as CSV."),
        ("C30", _AC, "graded", "The data show which of a claim's balances of one day is the last.",
         "The wrong one misstates the case reserves. Add a sequence column, or the time of day."),
        ("C31", _CO, "graded", "No claim vanishes from a loss run, or changes its accident date or segment.",
         "Confirm the changes, or export every claim at every date."),
        ("C32", _CO, "block", "There is a loss run at the valuation, and at the end of every development.",
         "Add the runs, or set calendar.development_grain or calendar.first_origin to fit their dates."),
        ("C33", _AP, "block", "No claim or event has closed with a reserve entered, or paid more than is entered.",
         "Change its ultimate, or leave that out so that a named claim or event stands at its incurred."),
    ],
    "triangles": [
        ("T1", _AC, "firm", "Each cell has one finite value.", ""),
        ("T2", _AC, "firm", "The cells lie on the declared grains, and none after the valuation.", ""),
        ("T3", _CO, "firm", "Every origin has its cell on the latest diagonal.",
         "Fill in the cells, or check the valuation date."),
        ("T4", _CO, "block", "No other past cell is blank.",
         'Fill in the cells, with 0 for none, or set triangles.missing to "unknown" or "carry_forward".'),
        ("T5", _AC, "firm", "Each origin's latest value is the sum of the transactions used.", _OURS),
        ("T6", _AC, "firm", "The attritional and large parts add up to the total in every cell.", _OURS),
        ("T7", _AC, "block", "Incurred is paid plus case reserve, where all three are supplied.",
         "Correct the cells, or supply only two of the three."),
        ("T8", _AC, "graded", "Paid is not negative, incurred not below paid, and ceded between nil and gross.",
         "Check the signs and the recoveries."),
        ("T9", _AP, "warn", "Paid to date does not fall markedly.",
         "The factors project the same fall for younger origins. If it will not recur, leave its link ratio out."),
        ("T10", _AP, "warn", "No development starts from zero, and no origin with premium is still at zero.",
         "Factors at these ages are unsteady. For an origin that young, book a method that starts from an expected "
         "cost, as the default does."),
        ("T11", _AC, "block", "The values behave as declared: cumulative or incremental, and of the measure named.",
         "Correct triangles.cumulative or triangles.measure, or name the exception in triangles.cumulative_measures."),
        ("T12", _AC, "warn", "Counts are whole and not negative, and no more claims are closed than reported.",
         "Correct the counts."),
        ("T13", _CO, "graded", "There are enough origins, and enough years of history.",
         "Late development may be missed. Supply more history, choose shorter origins, or merge the segment with a "
         "like one."),
        ("T14", _CO, "warn", "Payments have ended by the last development, or a tail is set.",
         "Unless case reserves provide for later payments, the reserve is too low. Review the oldest origins, and set "
         "a tail if they do not."),
        ("T15", _AP, "warn", "No link ratio lies far from the others of its development.",
         "Such a ratio moves the factor for every younger origin. The quality report names the claims behind it: "
         "leave it out if it will not recur."),
        ("T16", _AP, "warn", "Claims are paid and closed at about the pace of the three origins before.",
         "Faster settlement makes paid factors overstate the reserve, and slower understate it. Ask whether "
         "settlement or case reserving has changed."),
        ("T17", _AP, "warn", "No single claim dominates the attritional amount of its origin.",
         "The methods develop it as if it were many small ones. Set it apart as a named claim, or lower the threshold "
         "for large claims."),
        ("T18", _AC, "block", "No segment is the sum of others.",
         "Remove it from the data, or leave it out by naming its segment under [[quality.exclusions]]."),
    ],
    "premiums": [
        ("P1", _AC, "firm", "Each segment and period has one finite premium, which fits the origins.", ""),
        ("P2", _CO, "firm", "There is a positive premium wherever a booked method rests on it.",
         "Supply the premium, or select another method for these origins. The three views do without any premium "
         "if you set use_exposure = false under [methods.three_views]."),
        ("P3", _CO, "warn", "There is a positive premium for every other origin with claims.", "Supply the premium."),
        ("P4", _AP, "block", "Premium and claims are on the same basis.",
         "Supply earned premium for accident origins and written for underwriting ones, gross or net as the claims."),
        ("P5", _AC, "graded", "Earned premium is written premium less the rise in unearned premium.",
         "Correct the premiums."),
        ("P6", _AC, "warn", "Unearned premium lies between nil and a year's writings, and ceded within gross.",
         "The premium provision rests on them. Correct the premiums, or say that policies run for over a year."
         "\n    [quality]\n    multi_year_policies = true"),
        ("P7", _AC, "warn", "Premium is near that of a year earlier.",
         "The expected cost of the newest origins follows it. Confirm the change in volume."),
        ("P8", _AC, "warn", "Claims are in proportion to premium.", "Make sure that both are in the same unit."),
    ],
    "curve": [
        ("Y1", _AC, "firm", "The curve can be read, with rising maturities and finite rates.", ""),
        ("Y2", _CO, "firm", "There is a curve for every currency.",
         "Give the segment a curve in its own currency under [segments.NAME.curve]."),
        ("Y3", _AP, "block", "The curve is that of the valuation date.", "Use the curve of the valuation date."),
        ("Y4", _AP, "block", "The basic curve has no volatility adjustment, and one asked for is there.",
         "Use EIOPA's workbook as published, or set curve.use_va to false."),
        ("Y5", _AC, "block", "The rates are plausible.",
         'Write three percent as 0.03, or for a file set curve.unit = "percent".'),
        ("Y6", _CO, "warn", "The curve reaches the last cash flow.", "Supply longer maturities."),
        ("Y7", _AC, "warn", "The curve has moved since the previous closing, but not by much.",
         "Make sure that it is the right curve."),
        ("Y8", _AC, "warn", "The two curves differ by the volatility adjustment up to the last liquid point.",
         "Download the workbook again."),
        ("Y9", _AC, "warn", "The long rates follow from the liquid ones by Smith-Wilson.",
         "Download the workbook again."),
        ("Y10", _AC, "block", "The curves locked in at earlier closings are unchanged.", "Restore the earlier rates."),
    ],
    "ledger": [
        ("L1", _CO, "graded", "Claims paid, recoveries and claims expenses agree with the ledger.", _RECONCILE),
        ("L2", _CO, "graded", "Case reserves agree with the ledger.", _RECONCILE),
        ("L3", _CO, "graded", "Written, earned and unearned premium agree with the ledger.", _RECONCILE),
        ("L4", _CO, "graded", "Ceded claims and unallocated expenses agree with the ledger.", _RECONCILE),
        ("L5", _CO, "warn", "The data are reconciled to a ledger.",
         "Nothing shows that the extract is complete. Supply the ledger's paid and case reserves."
         '\n    [ledger]\n    file = "ledger.csv"'),
        ("L6", _AC, "warn", "Reconciling items are small beside the ledger's figure.", "Have the items cleared."),
    ],
    "previous closing": [
        ("H1", _AC, "graded", "The past totals of paid and of case reserves are unchanged.",
         "Correct the extract, or waive the check to accept the restatement."),
        ("H2", _AC, "graded", "No amount has moved between past cells.",
         "Correct the extract, or waive the check to accept the restatement."),
        ("H3", _CO, "block", "No earlier claim or transaction has vanished.",
         "Extract the whole history, or waive the check if they were removed on purpose."),
        ("H4", _AC, "warn", "No transaction has been backdated or changed.", "Book corrections in the open period."),
        ("H5", _AC, "warn", "No claim has changed its accident date or segment.", "Confirm the changes."),
        ("H6", _AC, "warn", "The premium of completed origins has hardly moved.", "Confirm the adjustments."),
        ("H7", _AC, "warn", "The open claims of the previous closing roll forward to today's.",
         "Look for backdated openings and closings."),
        ("H8", _AP, "block", "Segments, grains, year end, currencies and basis are unchanged.",
         "Map renamed or merged segments in quality.former_segments, or waive the check."),
        ("H9", _AC, "firm", "The previous closing is earlier, and its files are as they were stored.",
         "Run closebook verify, and restore the files from a backup."),
        ("H10", _CO, "block", "The data have moved since the previous closing.",
         "This may be the previous extract. For a segment in run-off with no movement, waive the check."),
        ("H11", _AP, "warn", "Payments on earlier origins are near those expected.",
         "If the gap lasts, the reserve or its timing is off. Review the payment pattern."),
        ("H12", _AP, "block", "A key by development number points to the same ages as at the previous closing.",
         "Write the line by age in place of the key, in the same table. Waive the check if the new ages are meant."),
    ],
    "results": [
        ("R1", _AC, "firm", "Every booked figure is finite, and each ultimate is paid plus reserve.", _OURS),
        ("R2", _AC, "firm", "The cash flows of each origin add up to its reserve.", _OURS),
        ("R3", _AC, "firm", "Parts add up to their totals, and allocated margins to the whole.", _OURS),
        ("R4", _AC, "firm", "The IFRS 17 roll-forward opens on the stored liability and closes on today's.", _OURS),
        ("R5", _AC, "firm", "The analysis of change opens on the stored estimate and closes on today's.", _OURS),
        ("R6", _AC, "firm", "The sums of S.17.01 hold, and S.19.01 ties to it.", _OURS),
        ("R7", _AC, "firm", "The claims development table ties to the liability for incurred claims.", _OURS),
        ("R8", _AP, "warn", "No booked reserve is negative.", "Confirm that recoveries are expected."),
        ("R9", _AP, "warn", "No ultimate is below the incurred.",
         "The booked reserve is then less than the case reserves. Confirm that these are redundant, or enter the "
         "ultimate."),
        ("R10", _AP, "warn", "No earlier origin's ultimate has moved much.",
         "It goes to this period's result. Explain it from the report's analysis of change."),
        ("R11", _AP, "warn", "The ultimates from paid and from incurred claims are near each other.",
         "The booked reserve depends on which of the two is believed. On a young origin the paid one is often "
         "unsteady; otherwise ask whether settlement or case reserving has changed."),
        ("R12", _AP, "block", "A reserve that comes from a model is within what the other evidence allows.",
         "Book the unsplit three views, correct the model, or waive the check if the reserve is right."),
        ("R14", _AC, "firm", "The amounts of the units add up to those of their origin and segment.", _OURS),
        ("R15", _AC, "firm", "Each entry balances, and the journal leads from the stored balances to today's.", _OURS),
        ("R16", _AC, "firm", "Gross is ceded plus net, and no ceded ultimate exceeds the gross one.", _OURS),
        ("R17", _AC, "warn", "The ceded columns of the data agree with what the treaties give.",
         "Check the terms of the treaties, or ask for the recoveries that are not booked yet."),
    ],
}
# fmt: on

CHECKS = {row[0]: Check(row[0], dataset, *row[1:]) for dataset, rows in _BY_DATASET.items() for row in rows}

ON_RESULTS = frozenset({"Y6", *(check.id for check in CHECKS.values() if check.dataset == "results")})
"""The checks that need the results, and so run after the gate."""
