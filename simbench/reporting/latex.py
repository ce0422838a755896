"""Escape any text so that LaTeX accepts it with no package."""

import unicodedata

_MATH = {"±": "pm", "×": "times", "√": "surd", "≤": "le", "≥": "ge", "≈": "approx", "·": "cdot"}
_MATH |= {"→": "to", "∞": "infty", "∆": "Delta"}
for _letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ":
    _name = unicodedata.name(_letter).split()[-1].lower().replace("lamda", "lambda")
    _MATH[_letter] = _name.title() if _letter.isupper() else _name
_MARKS = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0307": "."}
_MARKS |= {"\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0327": "c"}
_LETTERS = {"ß": "ss", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "æ": "ae", "Æ": "AE"}
_COMMANDS = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    '"': "''",
    "–": "--",
    "—": "---",
    "−": "$-$",
    "°": r"$^\circ$",
    "′": "$'$",
    "’": "'",
    "‘": "`",
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"$\\{name}$" for char, name in _MATH.items()},
    **{char: f"\\{name}{{}}" for char, name in _LETTERS.items()},
}


def escaped_for_latex(text: str) -> str:
    """A character that has no command, such as a Chinese one, stays for XeTeX and LuaTeX.
    pdfTeX shows its code point."""
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _character(char: str) -> str:
    if char in _COMMANDS or char.isascii():
        return _COMMANDS.get(char, char)
    parts, kind = unicodedata.normalize("NFKD", char), unicodedata.decomposition(char)
    if len(parts) == 2 and parts[0].isascii() and parts[1] in _MARKS:
        return f"\\{_MARKS[parts[1]]}{{{parts[0]}}}"
    if not kind.startswith("<"):
        return rf"\ifdefined\Umathchar {char}\else U+{ord(char):04X} \fi{{}}"
    plain = "".join(map(_character, parts))
    script = {"<sub>": "textsubscript", "<super>": "textsuperscript"}.get(kind.split()[0])
    return f"\\{script}{{{plain}}}" if script else plain
