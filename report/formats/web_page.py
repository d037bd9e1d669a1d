"""Blocks as HTML that needs no network: MathML for formulas, and inline SVG for figures.

The same elements serve a whole page, a piece for a notebook, and the explorer. They are styled by report.css.

A *block* is a heading, a paragraph, a formula, a table or a figure, and its *label* holds its number and its anchor. A
`Math` is a formula, held as LaTeX (`tex`) and as plain `text`. The *explorer* is svarid's interactive page.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from html import escape
from pathlib import Path

from latex2mathml.converter import convert

from ..document import (
    Block,
    Figure,
    Formula,
    Heading,
    Math,
    Matrices,
    PageBreak,
    Paragraph,
    Table,
    Text,
    matrix_width,
    parts,
)
from ..numbering import Label, labelled

STYLE = Path(__file__).with_name("report.css")

_FEWEST_HEADINGS = 4  # that are worth a table of contents
_INLINE_WIDTH = 60  # characters of mathematics that fit in running text
_DISPLAY_WIDTH = 75  # and on a line of their own
_SMALLEST_SCALE = 0.55  # at which a wide matrix is still legible


def to_html(title: str, blocks: Iterable[Block]) -> str:
    """A whole page, with a table of contents and numbered tables, figures and equations."""
    labelled_blocks = labelled(blocks)
    contents = _table_of_contents(labelled_blocks)
    body = "\n".join(_block(block, label) for block, label in labelled_blocks)
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n{_style()}\n</head>\n<body>\n"
        f'<main class="svarid">\n<h1>{escape(title)}</h1>\n{contents}{body}\n</main>\n</body>\n</html>\n'
    )


def to_html_fragment(blocks: Iterable[Block], numbered: bool = False) -> str:
    """A piece for a notebook or another page, with its style. The class names keep MathJax off users' dollar signs."""
    body = "\n".join(_block(block, label) for block, label in labelled(blocks)) if numbered else to_elements(blocks)
    return f'{_style()}\n<div class="svarid tex2jax_ignore mathjax_ignore">\n{body}\n</div>\n'


def to_elements(blocks: Iterable[Block]) -> str:
    """The bare elements of the blocks, with no numbers, for a page that has the STYLE already."""
    return "\n".join(_block(block) for block in blocks)


def _style() -> str:
    """A <style> element with the whole of report.css, so that the HTML needs no other file."""
    return f"<style>\n{STYLE.read_text(encoding='utf-8')}</style>"


def _table_of_contents(labelled_blocks: Sequence[tuple[Block, Label | None]]) -> str:
    """Links to the headings of the first two levels; or nothing, if there are only a few.

    A heading of the second level that recurs is left out, because a handout repeats the same steps under each case.
    """
    headings = [(block, label) for block, label in labelled_blocks if isinstance(block, Heading) and label]
    occurrences = Counter(heading.text for heading, _ in headings)
    entries = [
        f'<li class="level-{heading.level}"><a href="#{label.key}">{escape(heading.text)}</a></li>'
        for heading, label in headings
        if heading.level == 1 or (heading.level == 2 and occurrences[heading.text] == 1)
    ]
    if len(entries) < _FEWEST_HEADINGS:
        return ""
    return f'<nav aria-label="Contents"><ul>{"".join(entries)}</ul></nav>\n'


def _block(block: Block, label: Label | None = None) -> str:
    """The element of one block. With a `label` it has an anchor, and a table, figure or equation shows its number."""
    anchor = f' id="{label.key}"' if label else ""
    number = f'<span class="number">({label.number})</span>' if label else ""
    match block:
        case Heading(text, level):
            tag = f"h{level + 1}"  # h1 is for the page's title
            return f"<{tag}{anchor}>{escape(text)}</{tag}>"
        case Paragraph():
            return _paragraph(block)
        case Formula(math):
            return f'<div class="equation"{anchor}><div class="display"><div>{_math(math)}</div></div>{number}</div>'
        case Matrices(items):
            matrices = "".join(_matrix(name, rows) for name, rows in items)
            return f'<div class="equation"{anchor}><div class="display">{matrices}</div>{number}</div>'
        case Table():
            lead = f"Table {label.number}: " if label else ""
            return f'<div class="display"{anchor}>{_table(block, lead)}</div>'
        case Figure(name, caption, draw):
            from ..plots.canvas import inline_svg

            if label:
                caption = f"Figure {label.number}: {caption}"
            return f"<figure{anchor}>{inline_svg(draw, name)}<figcaption>{escape(caption)}</figcaption></figure>"
        case PageBreak():
            return "<hr>"


def _paragraph(paragraph: Paragraph) -> str:
    """A <p> element, whose class is the paragraph's style."""
    content = _text(paragraph.text)
    if paragraph.style == "warning":
        content = f"<strong>Warning.</strong> {content}"
    return f'<p class="{paragraph.style}">{content}</p>' if paragraph.style else f"<p>{content}</p>"


def _text(text: Text) -> str:
    """The HTML for running text, with its strings escaped and its formulas as MathML."""
    return "".join(escape(part) if isinstance(part, str) else _math(part) for part in parts(text))


def _math(math: Math) -> str:
    """An inline formula as MathML. A bare number stays text, with a true minus sign, or a dash if it is missing.

    A browser won't break a line inside one <math>, so a long formula is cut into several, with breaks allowed between.
    """
    if math.text == "-":
        return "–"
    if re.fullmatch(r"-?[0-9.]*", math.text):
        return math.text.replace("-", "−")
    pieces = [math.tex] if len(math.text) < _INLINE_WIDTH else _terms(math.tex)
    return "<wbr>".join(f"<math>{_mathml(piece)}</math>" for piece in pieces)


def _terms(tex: str) -> list[str]:
    """A long formula's LaTeX, cut into pieces between which a browser may break the line.

    The cuts come after each +, − and = that is outside all braces, so that each piece is valid alone.

    A cut may fall between round brackets, so those are made plain characters that need no partner.
    """
    pieces = [""]
    depth = 0
    for character in re.sub(r"\\(left|right)\b", "", tex):
        pieces[-1] += character
        if character == "{":
            depth += 1
        elif character == "}":
            depth -= 1
        elif character in "+-=" and depth == 0:
            pieces[-1] += r"\;"
            pieces.append("")
    return [piece.replace("(", "{(}").replace(")", "{)}") for piece in pieces if piece.strip()]


@lru_cache(maxsize=4096)
def _mathml(tex: str) -> str:
    """The MathML elements for some LaTeX, without the <math> around them. The same cells recur, so it is cached."""
    with_words_as_text = tex.replace(r"\mathit{", r"\text{").replace("'", r"\text{′}")
    return re.sub(r"^<math[^>]*>|</math>$", "", convert(with_words_as_text))


def _matrix(label: Math, rows: Sequence[Sequence[Math]]) -> str:
    """`label = [ … ]`, in a smaller font if the matrix is wider than the page."""
    body = "".join("<mtr>" + "".join(f"<mtd>{_mathml(cell.tex)}</mtd>" for cell in row) + "</mtr>" for row in rows)
    width = matrix_width(rows)
    style = ""
    if width > _DISPLAY_WIDTH:
        style = f' style="font-size:{max(_SMALLEST_SCALE, _DISPLAY_WIDTH / width):.2f}em"'
    return (
        f'<div class="named"{style}><math>{_mathml(label.tex + " =")}</math>'
        f'<math class="matrix"><mtable>{body}</mtable></math></div>'
    )


def _table(table: Table, lead: str) -> str:
    """A <table> element, whose caption starts with `lead`, such as "Table 2: "."""
    header = _row(table.header, "th", table.labels)
    body = "\n".join(_row(cells, "td", table.labels) for cells in table.rows)
    return (
        f"<table><caption>{lead}{_text(table.caption)}</caption>\n"
        f"<thead>{header}</thead>\n<tbody>{body}</tbody></table>"
    )


def _row(cells: Sequence[Text], tag: str, labels: int) -> str:
    """A <tr> element of `tag` cells. The first `labels` of them have a class that sets them to the left."""
    elements = []
    for position, cell in enumerate(cells):
        attribute = ' class="label"' if position < labels else ""
        elements.append(f"<{tag}{attribute}>{_cell(cell)}</{tag}>")
    return f"<tr>{''.join(elements)}</tr>"


def _cell(text: Text) -> str:
    """The HTML inside one cell. A final star of significance, or the space kept for one, gets a span of its own.

    The style sheet can then keep the digits of a column in line.
    """
    *body, last = parts(text) or [""]
    if body and last in ("*", " "):
        return f'{_text(body)}<span class="mark">{last}</span>'
    return _text(text)
