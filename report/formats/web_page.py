"""Blocks as HTML that needs no network: MathML for formulas, and inline SVG for figures."""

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
_LINE, _PAGE = 60, 75  # characters of mathematics that fit in running text, and on display


def to_html(title: str, blocks: Iterable[Block]) -> str:
    """A whole page, with a table of contents."""
    marked = labelled(blocks)
    body = "\n".join(_block(*own) for own in marked)
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n{_style()}\n</head>\n<body>\n"
        f'<main class="svarid">\n<h1>{escape(title)}</h1>\n{_contents(marked)}{body}\n</main>\n</body>\n</html>\n'
    )


def to_html_fragment(blocks: Iterable[Block], numbered: bool = False) -> str:
    """A piece for a notebook or another page. The class names keep MathJax off users' dollar signs."""
    body = "\n".join(_block(*own) for own in labelled(blocks)) if numbered else to_elements(blocks)
    return f'{_style()}\n<div class="svarid tex2jax_ignore mathjax_ignore">\n{body}\n</div>\n'


def to_elements(blocks: Iterable[Block]) -> str:
    """For a page that has the STYLE already."""
    return "\n".join(map(_block, blocks))


def _style() -> str:
    return f"<style>\n{STYLE.read_text(encoding='utf-8')}</style>"


def _contents(marked: Sequence[tuple[Block, Label | None]]) -> str:
    headings = [(block, label) for block, label in marked if isinstance(block, Heading) and label]
    # A handout repeats the same few steps under each case.
    repeats = Counter(block.text for block, _ in headings)
    items = [
        f'<li class="level-{block.level}"><a href="#{label.key}">{escape(block.text)}</a></li>'
        for block, label in headings
        if block.level == 1 or (block.level == 2 and repeats[block.text] == 1)
    ]
    return f'<nav aria-label="Contents"><ul>{"".join(items)}</ul></nav>\n' if len(items) >= _FEWEST_HEADINGS else ""


@lru_cache(maxsize=4096)
def _mathml(tex: str) -> str:
    """The elements inside <math>."""
    return re.sub(r"^<math[^>]*>|</math>$", "", convert(tex.replace(r"\mathit{", r"\text{").replace("'", r"\text{′}")))


def _math(math: Math) -> str:
    if re.fullmatch(r"-?[0-9.]*", math.text):
        return math.text.replace("-", "−" if len(math.text) > 1 else "–")
    # A browser won't break a line inside one <math>, so a long formula is cut at its outer signs.
    pieces = [math.tex] if len(math.text) < _LINE else _terms(re.sub(r"\\(left|right)\b", "", math.tex))
    return "<wbr>".join(f"<math>{_mathml(piece)}</math>" for piece in pieces)


def _terms(tex: str) -> list[str]:
    pieces, depth = [""], 0
    for character in tex:
        depth += {"{": 1, "}": -1}.get(character, 0)
        pieces[-1] += character
        if character in "+-=" and depth == 0:
            pieces[-1] += r"\;"
            pieces.append("")
    return [piece.replace("(", "{(}").replace(")", "{)}") for piece in pieces if piece.strip()]


def _text(text: Text) -> str:
    return "".join(escape(part) if isinstance(part, str) else _math(part) for part in parts(text))


def _block(block: Block, label: Label | None = None) -> str:
    anchor = f' id="{label.key}"' if label else ""
    number = f'<span class="number">({label.number})</span>' if label else ""
    match block:
        case Heading(text, level):
            return f"<h{level + 1}{anchor}>{escape(text)}</h{level + 1}>"
        case Paragraph(text, style):
            lead = "<strong>Warning.</strong> " if style == "warning" else ""
            return f'<p class="{style}">{lead}{_text(text)}</p>' if style else f"<p>{_text(text)}</p>"
        case Formula(math):
            return f'<div class="equation"{anchor}><div class="display"><div>{_math(math)}</div></div>{number}</div>'
        case Matrices(items):
            matrices = "".join(_matrix(*item) for item in items)
            return f'<div class="equation"{anchor}><div class="display">{matrices}</div>{number}</div>'
        case Table():
            return f'<div class="display"{anchor}>{_table(block, f"Table {label.number}: " if label else "")}</div>'
        case Figure(name, caption, draw):
            from ..plots.canvas import inline_svg

            caption = f"Figure {label.number}: {caption}" if label else caption
            return f"<figure{anchor}>{inline_svg(draw, name)}<figcaption>{escape(caption)}</figcaption></figure>"
        case PageBreak():
            return "<hr>"


def _matrix(label: Math, rows: Sequence[Sequence[Math]]) -> str:
    body = "".join("<mtr>" + "".join(f"<mtd>{_mathml(cell.tex)}</mtd>" for cell in row) + "</mtr>" for row in rows)
    width = matrix_width(rows)
    shrunk = f' style="font-size:{max(0.55, _PAGE / width):.2f}em"' if width > _PAGE else ""
    return (
        f'<div class="named"{shrunk}><math>{_mathml(label.tex + " =")}</math>'
        f'<math class="matrix"><mtable>{body}</mtable></math></div>'
    )


def _table(table: Table, lead: str) -> str:
    def cell(text: Text) -> str:
        *body, last = parts(text) or [""]
        return f'{_text(body)}<span class="mark">{last}</span>' if last in ("*", " ") and body else _text(text)

    def row(cells: Sequence[Text], tag: str) -> str:
        classes = [' class="label"' if k < table.labels else "" for k in range(len(cells))]
        return "<tr>" + "".join(f"<{tag}{kind}>{cell(text)}</{tag}>" for kind, text in zip(classes, cells)) + "</tr>"

    body = "\n".join(row(cells, "td") for cells in table.rows)
    return (
        f"<table><caption>{lead}{_text(table.caption)}</caption>\n"
        f"<thead>{row(table.header, 'th')}</thead>\n<tbody>{body}</tbody></table>"
    )
