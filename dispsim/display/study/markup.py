"""Text and tables for Markdown and for LaTeX. The LaTeX is ASCII, and needs no package."""

import re
import unicodedata
from collections.abc import Sequence
from string import ascii_letters

from dispsim.support.errors import listed
from dispsim.support.notices import log

Table = Sequence[Sequence[str]]  # the header first


def _commands(text: str, form: str) -> dict[str, str]:
    """From words like `×times`: a character, and the name of its command."""
    return {word[0]: form % word[1:] for word in text.split()}


_GREEK = (
    "αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ϑvartheta ιiota κkappa λlambda μmu νnu ξxi πpi "
    "ϖvarpi ρrho ϱvarrho σsigma ςvarsigma τtau υupsilon φvarphi ϕphi χchi ψpsi ωomega "
    "ΓGamma ΔDelta ∆Delta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega"
)
_MATHS = (
    "±pm ∓mp ×times ÷div ·cdot ⋅cdot ≤leq ≥geq ≠neq ≈approx ≡equiv ∼sim ∝propto ∞infty √surd ∑sum ∏prod ∫int ∂partial "
    "∇nabla ∈in ∩cap ∪cup ⊂subset ∅emptyset ¬neg ←leftarrow →rightarrow ↑uparrow ↓downarrow ↔leftrightarrow "
    "⇒Rightarrow ℓell ∗ast ⊥perp «ll »gg"
)
_TEXT = (
    r"\textbackslash ~textasciitilde ^textasciicircum <textless >textgreater |textbar `textasciigrave ßss æae ÆAE œoe "
    "ŒOE øo ØO łl ŁL ıi §S ¶P †dag ‡ddag £pounds €texteuro ¥textyen ¢textcent ©copyright ®textregistered "
    "™texttrademark °textdegree ‰textperthousand •textbullet …dots –textendash —textemdash "
    "‘textquoteleft ’textquoteright “textquotedblleft ”textquotedblright ¡textexclamdown ¿textquestiondown"
)
_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},
    **_commands(_TEXT, r"\%s{}"),
    **_commands(f"{_GREEK} {_MATHS}", r"$\%s$"),
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο⁄‐", "ABEZHIKMNOPTXo/-", strict=True)),
    '"': r"\texttt{\char34}",
    "−": "$-$",
    "′": "$'$",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327", "`'^~=u.\"rHvdc", strict=True)
)
_MATHS_ACCENTS = {"\u0301": "acute", "\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0307": "dot"}
_SHIFTS = {"<super>": "textsuperscript", "<sub>": "textsubscript"}
_CODE_POINT = r"\{\[\}U\+([0-9A-F]+)\{\]\}"


def markdown_escape(text: str) -> str:
    entities = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    # Pandoc also reads {A B} as attributes, ^ as a superscript and @ as a citation.
    return re.sub(r"([\\`*_\[\]|#$~{}^@])", r"\\\1", entities)


def markdown_table(rows: Table, left: Sequence[int] = (0,)) -> list[str]:
    header, *body = ([markdown_escape(text) for text in row] for row in rows)
    rule = ["---" if column in left else "---:" for column in range(len(header))]
    return [f"| {' | '.join(row)} |" for row in (header, rule, *body)]


def latex_escape(text: str) -> str:
    pieces: list[str] = []
    for character in unicodedata.normalize("NFD", text):
        last = pieces[-1] if pieces else ""
        if character in _MATHS_ACCENTS and last.startswith("$"):
            pieces[-1] = rf"$\{_MATHS_ACCENTS[character]}{{{last.strip('$')}}}$"
        elif character in _ACCENTS and set(last) & set(ascii_letters) and not last.startswith("$"):
            pieces[-1] = rf"\{_ACCENTS[character]}{{{last}}}"
        elif character == "\u0338" and last in ("=", r"$\in$", r"$\equiv$"):
            pieces[-1] = rf"$\not{last.strip('$')}$"
        else:
            pieces.append(("{}" if character == last == "-" else "") + _latex_character(character))  # -- is a dash
    return "".join(pieces)


def _latex_character(character: str) -> str:
    if character in _LATEX or (character.isascii() and character.isprintable()):
        return _LATEX.get(character, character)
    if (plain := unicodedata.normalize("NFKC", character)) != character:
        shift = _SHIFTS.get(unicodedata.decomposition(character).split()[0])
        return rf"\{shift}{{{latex_escape(plain)}}}" if shift else latex_escape(plain)
    return latex_escape(f"[U+{ord(character):04X}]")


def warn_of_code_points(latex: str) -> None:
    if missing := dict.fromkeys(chr(int(number, 16)) for number in re.findall(_CODE_POINT, latex)):
        log.warning(f"plain LaTeX has no {listed(missing)}, so each is written as its code point; use another label")
