"""The layout of a sheet that was refused, with its open questions marked."""

from simbench.errors import InputError
from simbench.reading.layout import OPEN, Layout
from simbench.reading.layout_file import layout_text
from simbench.reading.questions import Question

SETTINGS = ("start", "increment", "dwell", "rate", "frequency")


def draft_text(layout: Layout, refusal: InputError) -> str:
    questions = refusal.parts if isinstance(refusal, Question) and refusal.parts else [refusal]
    unmarked = layout
    for question in questions:
        layout = _marked(layout, question)
    remarks = [f"OPEN: {question.at(None, question.line).text([])}" for question in questions]
    if layout != unmarked:
        remarks.append(f'Put your answer in place of each "{OPEN}" that applies.')
    if sum(block.sheet == OPEN for block in layout.blocks) > 1:
        remarks.append("There is a block for each worksheet. Delete those that are not to be read.")
    return layout_text(layout, remarks)


def _marked(layout: Layout, question: InputError) -> Layout:
    """With a mark at each key that one of the question's choices would set."""
    columns = dict(layout.columns)
    roles = {meaning.role for meaning in columns.values()} | layout.constants.keys()
    free = [name for name, meaning in columns.items() if not (meaning.role or meaning.ignore)]
    for options in (choice.options for choice in question.choices if not choice.command):
        for role, key in options.get("columns", {}).items():
            is_a_coding = role in ("failed", "survived")
            mark = {"codes": {"1": OPEN, "0": OPEN}} if is_a_coding else {"role": OPEN}
            for name in [key] if key in columns else free:
                columns[name] = columns[name].changed(**mark)
        for name, meaning in columns.items():
            if meaning.role in options.get("units", {}):
                columns[name] = meaning.changed(unit=OPEN)
        if "sheet" in options:
            layout = layout.changed(blocks=[block.changed(sheet=OPEN) for block in layout.blocks])
        constants = {role: OPEN for role in SETTINGS if role in options and role not in roles}
        notation = {key: OPEN for key in ("decimal", "dates") if key in options}
        layout = layout.changed(constants=layout.constants | constants, **notation)
    return layout.changed(columns=columns)
